#include "tools/common/warp.hpp"

#include <fmt/format.h>

#include <cmath>

#include <partita/text.hpp>

namespace partita::tools {
namespace {

/// Takes 90, 90s and 1:30.
double parse_duration(std::string_view text) {
  if (text.ends_with('s')) text.remove_suffix(1);
  double seconds = 0;
  for (const std::string& part : split_list(text, ':'))
    seconds = 60 * seconds + to_number("--duration", part);
  return text.starts_with('-') ? -std::abs(seconds) : seconds;  // as in -0:30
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
          {"glide", "", "glide between the points of a pitch map, instead of stepping"},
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

WarpRequest chosen_warp(const Arguments& arguments, std::optional<double> ratio, double semitones) {
  const auto file = [&](std::string_view option) {
    const auto path = arguments.text(option);
    return path ? std::optional<InputFile>(Input(*path)) : std::nullopt;
  };
  WarpRequest request{.ratio = ratio,
                      .timemap = file("timemap"),
                      .semitones = semitones,
                      .pitchmap = file("pitchmap"),
                      .freqmap = file("freqmap"),
                      .glide = arguments.has("glide"),
                      .formant = arguments.has("formant"),
                      .formant_shift = arguments.number("formant-shift").value_or(0)};
  if (const auto text = arguments.text("duration")) request.duration = parse_duration(*text);
  for (const std::string& text : arguments.all("freeze")) request.freeze.push_back(to_freeze(text));
  check(request, show_remark);
  return request;
}

}  // namespace partita::tools
