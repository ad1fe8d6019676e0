#include "libmodel/transform/handover.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/model/knot_path.hpp"

namespace partita::transform {
namespace {

constexpr double kReachHz = 15;  // closer partials are heard as one
constexpr double kStripHz = 2 * kReachHz;
constexpr std::size_t kMostLeaders = 32;  // no analysis packs more into a strip

/// Whether neither an onset nor a voice has fixed its phase.
bool is_free(const Partials& partials, std::size_t p) {
  return (partials.onset.empty() || partials.onset[p] == kNone) &&
         (partials.voice.empty() || partials.voice[p] == kNone);
}

void rotate(Partials& partials, std::size_t p, double angle) {
  Knots& knots = partials.knots;
  const std::size_t channels = knots.channels();
  for (std::size_t k = partials.offsets[p]; k < partials.offsets[p + 1]; ++k) {
    knots.rotation[k] = dsp::wrap(knots.rotation[k] + angle);
    for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
      knots.phase[at] = dsp::wrap(knots.phase[at] + angle);
    }
  }
}

}  // namespace

void hand_over(const Change& change, std::span<const std::size_t> origins, Partials& moved) {
  const Partials& source = change.model.partials;
  const auto start_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p]]];
  };
  const auto end_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p] + 1] - 1];
  };
  std::vector<std::pair<double, std::size_t>> births;
  for (std::size_t p = 0; p < moved.size(); ++p) births.emplace_back(start_of(p), p);
  std::sort(births.begin(), births.end());

  // Each partial is listed under every strip of frequency that it comes near.
  const double top_hz = change.model.rate;
  const auto strip_of = [&](double hz) {
    return static_cast<std::size_t>(std::clamp(hz, 0.0, top_hz) / kStripHz);
  };
  std::vector<std::vector<std::size_t>> strips(strip_of(top_hz) + 1);
  for (const auto& birth : births) {
    const double time = birth.first;
    const std::size_t p = birth.second;
    const float* hz = &source.knots.frequency[source.offsets[origins[p]]];
    std::vector<std::size_t>& near = strips[strip_of(*hz)];
    std::erase_if(near, [&](std::size_t other) { return end_of(other) <= time; });
    std::optional<std::size_t> leader;
    double strongest = 0;
    for (const std::size_t other :
         std::span(near).last(is_free(moved, p) ? std::min(near.size(), kMostLeaders) : 0)) {
      const Tone tone = tone_at(source, origins[other], time);
      if (std::abs(tone.hz - *hz) < kReachHz && tone.power > strongest && start_of(other) < time) {
        leader = other;
        strongest = tone.power;
      }
    }
    if (leader) {
      rotate(moved, p,
             rotation_between({source, origins[*leader], time},
                              {moved, *leader, change.warp.time.to_target(time)}));
    }
    const auto [low, high] =
        std::minmax_element(hz, source.knots.frequency.data() + source.offsets[origins[p] + 1]);
    for (std::size_t s = strip_of(*low - kReachHz); s <= strip_of(*high + kReachHz); ++s)
      strips[s].push_back(p);
  }
}

}  // namespace partita::transform
