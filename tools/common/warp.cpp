#include "tools/common/warp.hpp"

#include <fmt/format.h>

#include <cmath>

#include <partita/limits.hpp>
#include <partita/stretch.hpp>
#include <partita/text.hpp>

namespace partita::tools {
namespace {

double checked_ratio(double ratio) {
  if (ratio >= 1 / limits::kMaxTimeRatio && ratio <= limits::kMaxTimeRatio) return ratio;
  throw UsageError(fmt::format("the time ratio must be from {:g} to {:g}, not {:g}",
                               1 / limits::kMaxTimeRatio, limits::kMaxTimeRatio, ratio));
}

PitchCurve checked_shift(std::string_view what, double semitones) {
  if (std::abs(semitones) <= limits::kMaxSemitones) return PitchCurve::from_semitones(semitones);
  throw UsageError(fmt::format("{0} must be from -{1} to {1} semitones, not {2:g}", what,
                               limits::kMaxSemitones, semitones));
}

void check_range(std::string_view what, const PitchCurve& curve) {
  for (const PitchCurve::Point& point : curve.points()) {
    // Rounding must not take a shift that is at the limit past it.
    const double semitones = std::round(1e6 * 12 * std::log2(point.ratio)) / 1e6;
    (void)checked_shift(fmt::format("{} together", what), semitones);
  }
}

/// Takes 90, 90s and 1:30.
double parse_duration(std::string_view text) {
  if (text.ends_with('s')) text.remove_suffix(1);
  double seconds = 0;
  for (const std::string& part : split_list(text, ':'))
    seconds = 60 * seconds + to_number("--duration", part);
  if (seconds > 0 && seconds <= limits::kMaxSeconds && text.find('-') != 0) return seconds;
  throw UsageError(fmt::format("--duration must be above 0 and at most {} seconds, not {}",
                               limits::kMaxSeconds, text::excerpt(text)));
}

}  // namespace

std::vector<Option> time_options() {
  return {{"duration,D", "SECONDS", "make the sound this long, in place of a ratio"},
          {"timemap,M", "FILE",
           "move each source position in FILE to its target position; a ratio or duration then "
           "places the end"}};
}

std::vector<Option> pitch_options() {
  return {{"pitchmap", "FILE", "add the semitones that FILE gives for each source position"},
          {"freqmap", "FILE", "the same, with frequency ratios"},
          {.name = "glide",
           .value = "",
           .help = "glide between the points of a pitch map, instead of stepping",
           .needs = {"pitchmap", "freqmap"}},
          {"formant,F", "", "keep the spectral envelope where it is"},
          {"formant-shift", "SEMITONES",
           "move the spectral envelope alone, on top of any other change"}};
}

Freeze to_freeze(std::string_view text) {
  std::vector<std::string> parts = split_list(text, ':');
  if (parts.size() != 2)
    throw UsageError("--freeze takes AT:SECONDS, such as 1.5:4, not " + text::excerpt(text));
  for (std::string& part : parts) {
    if (part.ends_with('s')) part.pop_back();
  }
  return {to_number("--freeze", parts[0]), to_number("--freeze", parts[1])};
}

AmountAndModel::AmountAndModel(const Arguments& arguments, std::string_view what, bool optional) {
  const std::vector<std::string>& operands = arguments.operands();
  if (operands.empty() && !optional)
    throw UsageError(fmt::format("{} is missing; see --help", what));
  if (!optional || operands.size() == 2 ||
      (operands.size() == 1 && text::parse_number(operands[0]))) {
    amount = to_number(what, operands[0]);
  }
  model = arguments.path(amount ? 1 : 0);
}

TimeChange::TimeChange(const Arguments& arguments, std::optional<double> ratio) {
  if (ratio) ratio_ = checked_ratio(*ratio);
  if (const auto text = arguments.text("duration")) duration_ = parse_duration(*text);
  if (ratio_ && duration_) notice("--duration takes the place of the ratio");
  if (const auto path = arguments.text("timemap")) map_.emplace(*path);
}

TimeMap TimeChange::map(Timeline sound, Ties ties) const {
  std::optional<double> ratio = ratio_;
  if (duration_) {
    if (sound.length == 0) throw Error("a sound without samples cannot be given a duration");
    ratio = checked_ratio(std::round(*duration_ * sound.rate) / static_cast<double>(sound.length));
  }
  return map_ ? read_time_map(*map_, sound, ratio, ties) : TimeMap(ratio.value_or(1));
}

PitchChange::PitchChange(const Arguments& arguments, double semitones)
    : base_(checked_shift("the pitch shift", semitones)),
      formant_shift_(
          checked_shift("--formant-shift", arguments.number("formant-shift").value_or(0))),
      keep_formants_(arguments.has("formant")),
      unit_(arguments.has("freqmap") ? PitchUnit::kRatio : PitchUnit::kSemitones),
      path_(arguments.has("glide") ? PitchPath::kGlides : PitchPath::kSteps) {
  if (arguments.has("pitchmap") && arguments.has("freqmap")) {
    throw UsageError("give either --pitchmap or --freqmap, not both");
  }
  for (const char* option : {"pitchmap", "freqmap"}) {
    if (const auto path = arguments.text(option)) map_.emplace(*path);
  }
}

Warp PitchChange::warp(Timeline sound) const {
  Warp warp;
  warp.pitch = map_ ? read_pitch_map(*map_, sound, unit_, path_).times(base_) : base_;
  warp.formant = keep_formants_ ? PitchCurve() : warp.pitch;
  if (!formant_shift_.is_identity()) warp.formant = warp.formant.times(formant_shift_);
  check_range("the pitch shift and its map", warp.pitch);
  check_range("the shifts of the formants", warp.formant);
  return warp;
}

}  // namespace partita::tools
