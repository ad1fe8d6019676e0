#include "libmodel/vocoder/pitch/reading.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace partita::vocoder {

namespace {

constexpr double kStepGlideSeconds = 0.01;  // of output: as quick as a finger on a string

PitchCurve rounded(const PitchCurve& curve, const TimeMap& map) {
  const auto given = curve.points();
  std::vector<PitchCurve::Point> points(given.begin(), given.end());
  for (std::size_t n = 1; n < given.size(); ++n) {
    const double time = given[n].time;
    if (time != given[n - 1].time || time <= 0) continue;
    const double reach = kStepGlideSeconds / 2 / std::max(map.ratio_at(time), 1.0);
    points[n - 1].time = std::max(time - reach, n > 1 ? std::midpoint(given[n - 2].time, time) : 0);
    points[n].time = time + reach;
    if (n + 1 < given.size())
      points[n].time = std::min(points[n].time, std::midpoint(time, given[n + 1].time));
    for (const std::size_t side : {n - 1, n}) points[side].ratio = curve.at(points[side].time);
  }
  return PitchCurve(std::move(points));
}

}  // namespace

Warp with_rounded_steps(Warp warp) {
  warp.pitch = rounded(warp.pitch, warp.time);
  warp.formant = rounded(warp.formant, warp.time);
  return warp;
}

TimeMap reading_map(const Warp& warp, double seconds) {
  if (warp.pitch.is_constant()) return TimeMap(warp.pitch.at(0));
  // A glide becomes steps of half a cent, or of a sample or two where it is faster than that
  // allows.
  constexpr double kStepOctaves = 0.5 / 1200;
  constexpr double kShortestStep = 4e-5;
  std::vector<TimeMap::Anchor> anchors{{0, 0}};
  const auto glide_to = [&](double end) {
    const double start = anchors.back().source;
    if (end < start + 1e-6) return;
    const auto pitch_at = [&](double share) {
      return warp.pitch.at(warp.time.to_source(start + share * (end - start)));
    };
    const double octaves = 2 * std::abs(std::log2(pitch_at(0.75) / pitch_at(0.25)));
    const auto steps =
        1 + static_cast<int>(std::min(octaves / kStepOctaves, (end - start) / kShortestStep));
    const double step = (end - start) / steps;
    for (int n = 0; n < steps; ++n) {
      anchors.push_back(
          {start + (n + 1) * step, anchors.back().target + step * pitch_at((n + 0.5) / steps)});
    }
  };
  for (const auto& point : warp.pitch.points()) {
    glide_to(std::min(warp.time.to_target(point.time), seconds));
  }
  glide_to(seconds);
  glide_to(seconds + 1e-3);
  return TimeMap(std::move(anchors));
}

std::unique_ptr<dsp::Resampler> resampler_for(TimeMap reading, int rate, std::size_t channels,
                                              std::size_t length, BlockSink sink) {
  if (reading.anchors().size() == 2) {
    return dsp::Resampler::at_speed(reading.ratio_at(0), rate, channels, length, std::move(sink));
  }
  const auto place = [reading = std::move(reading), rate](std::size_t n) {
    return reading.to_target(static_cast<double>(n) / rate) * rate;
  };
  return dsp::Resampler::along(place, rate, channels, length, std::move(sink));
}

}  // namespace partita::vocoder
