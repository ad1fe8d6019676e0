#include <partita/warp_request.hpp>

#include <fmt/format.h>

#include <cmath>
#include <string_view>

#include <partita/limits.hpp>

namespace partita {
namespace {

void check_ratio(double ratio) {
  if (ratio >= 1 / limits::kMaxTimeRatio && ratio <= limits::kMaxTimeRatio) return;
  throw UsageError(fmt::format("the time ratio must be from {:g} to {:g}, not {:g}",
                               1 / limits::kMaxTimeRatio, limits::kMaxTimeRatio, ratio));
}

void check_shift(std::string_view what, double semitones) {
  if (std::abs(semitones) <= limits::kMaxSemitones) return;
  throw UsageError(fmt::format("{0} must be from -{1} to {1} semitones, not {2:g}", what,
                               limits::kMaxSemitones, semitones));
}

void check_shifts(std::string_view what, const PitchCurve& curve) {
  // Rounding must not take a shift that is at the limit past it.
  for (const PitchCurve::Point& point : curve.points())
    check_shift(what, std::round(1e6 * 12 * std::log2(point.ratio)) / 1e6);
}

TimeMap time_map_for(const WarpRequest& request, Timeline sound) {
  const auto length = static_cast<double>(sound.length);
  std::optional<double> ratio = request.ratio;
  if (request.duration) {
    if (sound.length == 0) throw Error("a sound without samples cannot be given a duration");
    ratio = std::round(*request.duration * sound.rate) / length;
    check_ratio(*ratio);
  }
  return with_freezes(request.timemap ? read_time_map(*request.timemap, sound, ratio, request.ties)
                                      : TimeMap(ratio.value_or(1)),
                      request.freeze, length / sound.rate);
}

PitchCurve pitch_curve_for(const WarpRequest& request, Timeline sound) {
  PitchCurve shift = PitchCurve::from_semitones(request.semitones);
  const std::optional<InputFile>& map = request.freqmap ? request.freqmap : request.pitchmap;
  if (!map) return shift;
  return read_pitch_map(*map, sound, request.freqmap ? PitchUnit::kRatio : PitchUnit::kSemitones,
                        request.glide ? PitchPath::kGlides : PitchPath::kSteps)
      .times(shift);
}

}  // namespace

void check(const WarpRequest& request, const Listener& listener) {
  if (request.ratio) check_ratio(*request.ratio);
  if (request.duration && !(*request.duration > 0 && *request.duration <= limits::kMaxSeconds)) {
    throw UsageError(fmt::format("--duration must be above 0 and at most {} seconds, not {:g}",
                                 limits::kMaxSeconds, *request.duration));
  }
  check_shift("the pitch shift", request.semitones);
  check_shift("--formant-shift", request.formant_shift);
  if (request.pitchmap && request.freqmap)
    throw UsageError("give either --pitchmap or --freqmap, not both");
  if (!listener) return;
  if (request.ratio && request.duration)
    listener(Remark::kNotice, "--duration takes the place of the ratio");
  if (request.glide && !request.pitchmap && !request.freqmap)
    listener(Remark::kWarning, "--glide had no effect; that needs --pitchmap or --freqmap");
}

Warp warp_for(const WarpRequest& request, Timeline sound) {
  check(request);
  Warp warp{time_map_for(request, sound), pitch_curve_for(request, sound), {}};
  if (!request.formant) warp.formant = warp.pitch;
  if (request.formant_shift != 0)
    warp.formant = warp.formant.times(PitchCurve::from_semitones(request.formant_shift));
  check_shifts("the pitch shift and its map together", warp.pitch);
  check_shifts("the shifts of the formants together", warp.formant);
  return warp;
}

void remark_on_tempo(const Metadata& metadata, const TimeMap& map, const Listener& listener) {
  if (metadata.tags.contains("bpm") && !warped(metadata, {map, {}, {}}).tags.contains("bpm"))
    listener(Remark::kNotice, "the tag bpm is left out, since the result has no one tempo");
}

}  // namespace partita
