#include "tools/common/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/text.hpp>

#include "tools/common/parser.hpp"
#include "tools/common/selection.hpp"

namespace partita::tools {
namespace {

std::pair<std::string, std::string> split_assignment(const Arguments::Given& given,
                                                     std::string_view form) {
  const std::vector<std::string> parts = split_list(given.value, '=');
  if (parts.size() != 2 || parts[0].empty() || parts[1].empty()) {
    throw UsageError(
        fmt::format("--{} takes {}, not {}", given.name, form, text::excerpt(given.value)));
  }
  return {parts[0], parts[1]};
}

void set_value(Settings& settings, std::span<const ParameterSpec> known, const std::string& name,
               const std::string& text) {
  const auto spec = std::find_if(known.begin(), known.end(),
                                 [&](const ParameterSpec& s) { return s.name == name; });
  Settings one;
  if (spec == known.end()) {
    one.values[name] = 0;
  } else if (spec->kind == ParameterSpec::Kind::kSwitch) {
    const auto on = parse_switch(text);
    if (!on)
      throw UsageError(fmt::format("{} must be on or off, not {}", name, text::excerpt(text)));
    one.set(*spec, *on ? 1 : 0);
  } else {
    one.set(*spec, to_number(name, text));
  }
  check(one, known);
  settings.override_with(one);
}

void apply(Settings& settings, std::span<const ParameterSpec> known,
           const Arguments::Given& given) {
  if (given.name == "set") {
    const auto [name, text] = split_assignment(given, "STAGE.NAME=VALUE");
    set_value(settings, known, name, text);
  } else if (given.name == "use") {
    const auto [stage, name] = split_assignment(given, "STAGE=ESTIMATOR");
    settings.estimators[text::lower_case(stage)] = text::lower_case(name);
  } else if (given.name == "resolution") {
    set_value(settings, known, "peaks.resolution", given.value);
  } else if (given.name == "f0" && is_range(given.value)) {
    const edit::Range hz = chosen_range(Arguments({given}, {}), "f0");
    if (std::isfinite(hz.low)) set_value(settings, known, "pitch.lowest", fmt::to_string(hz.low));
    if (std::isfinite(hz.high))
      set_value(settings, known, "pitch.highest", fmt::to_string(hz.high));
  }
}

}  // namespace

std::vector<Option> setting_options() {
  return {repeatable({"set", "STAGE.NAME=VALUE", "set a parameter; may be repeated", true}),
          repeatable({"config", "FILE", "read settings from FILE; flags take precedence"})};
}

Settings read_settings(const Arguments& arguments, std::span<const ParameterSpec> known) {
  Settings settings;
  for (const Arguments::Given& given : arguments.options()) {
    if (given.origin.empty()) {
      apply(settings, known, given);
    } else {
      naming(given.origin, [&] { apply(settings, known, given); });
    }
  }
  return settings;
}

void warn_of_overridden(const Arguments& arguments, std::span<const ParameterSpec> known,
                        const Settings& result) {
  for (const Arguments::Given& given : arguments.options()) {
    if (!given.origin.empty()) continue;
    Settings own;
    apply(own, known, given);
    const auto compare = [&](const auto& chosen, const auto& last) {
      for (const auto& [name, value] : chosen) {
        if (last.at(name) == value) continue;
        warn(fmt::format("--{} {} and a later flag both set {}; the last counts", given.name,
                         text::excerpt(given.value), name));
      }
    };
    compare(own.values, result.values);
    compare(own.estimators, result.estimators);
  }
}

}  // namespace partita::tools
