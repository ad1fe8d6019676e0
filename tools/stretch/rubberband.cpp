#include "tools/stretch/rubberband.hpp"

#include <cmath>

#include <partita/stretch.hpp>
#include <partita/text.hpp>

#include "tools/common/parser.hpp"

namespace partita::tools {
namespace {

double positive(const std::string& what, const std::string& text) {
  const double value = to_number(what, text);
  if (value <= 0) throw UsageError(what + " must be above 0, not " + text::excerpt(text));
  return value;
}

double ratio_of_tempo(const std::string& text) {
  const auto colon = text.find(':');
  if (colon == std::string::npos) return 1 / positive("--tempo", text);
  return positive("--tempo", text.substr(0, colon)) / positive("--tempo", text.substr(colon + 1));
}

}  // namespace

std::vector<Option> amount_options() {
  constexpr auto kAsRubberBand = Option::Repeat::kLastCounts;
  return {repeatable({"time,t", "RATIO", "stretch to RATIO times the length"}),
          repeatable({"tempo,T", "X[:Y]", "play X times as fast, or change the tempo from X to Y"}),
          repeatable({"pitch,p", "SEMITONES", "transpose by this many semitones"}, kAsRubberBand),
          repeatable({"frequency,f", "RATIO", "multiply every frequency by RATIO"}, kAsRubberBand)};
}

std::vector<Option> ignored_options() {
  std::vector<Option> options;
  for (const char* name : {"crisp,c", "crispness", "debug,d"})
    options.push_back(repeatable({name, "N", ""}));
  for (const char* name :
       {"realtime,R", "loose,L", "precise,P", "no-threads", "threads", "no-transients",
        "bl-transients", "no-lamination", "smoothing", "detector-perc", "detector-soft",
        "window-long", "window-short", "pitch-hq", "centre-focus"}) {
    options.push_back({name, "", ""});
  }
  return options;
}

void notice_ignored(const Arguments& arguments) {
  std::string given;
  for (const Option& option : ignored_options()) {
    if (arguments.has(long_name(option)))
      given.append(given.empty() ? "--" : ", --").append(long_name(option));
  }
  if (!given.empty()) notice("ignoring what has meaning only for Rubber Band's engines: " + given);
}

std::optional<double> time_ratio(const Arguments& arguments) {
  if (!arguments.has("time") && !arguments.has("tempo")) return std::nullopt;
  double ratio = 1;
  for (const std::string& text : arguments.all("time")) ratio *= positive("the time ratio", text);
  for (const std::string& text : arguments.all("tempo")) ratio *= ratio_of_tempo(text);
  return ratio;
}

double semitones(const Arguments& arguments) {
  return arguments.number("pitch").value_or(0) +
         12 * std::log2(positive("--frequency", arguments.text("frequency").value_or("1")));
}

std::string method(const Arguments& arguments) {
  const std::string usual = StretchOptions().method;
  std::string name = usual;
  for (const Arguments::Given& given : arguments.options()) {
    if (given.name == "method") name = given.value;
    if (given.name == "fast") name = "fast";
    if (given.name == "fine") name = usual;
  }
  return name;
}

}  // namespace partita::tools
