#include <partita/settings.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>

#include "libmodel/params/settings_log.hpp"

namespace partita {

double peek(const Settings& settings, const ParameterSpec& spec) {
  const auto found = settings.values.find(spec.name);
  return found == settings.values.end() ? spec.default_value : found->second;
}

double Settings::operator[](const ParameterSpec& spec) const {
  const double value = peek(*this, spec);
  if (log) log->note_value(spec.name, value);
  return value;
}

int Settings::integer(const ParameterSpec& spec) const {
  return static_cast<int>(std::lround((*this)[spec]));
}

Settings& Settings::set(const ParameterSpec& spec, double value) {
  values[std::string(spec.name)] = value;
  return *this;
}

Settings& Settings::override_with(const Settings& other) {
  for (const auto& [name, value] : other.values) values[name] = value;
  for (const auto& [stage, name] : other.estimators) estimators[stage] = name;
  if (other.log) log = other.log;
  return *this;
}

void check(const Settings& settings, std::span<const ParameterSpec> known) {
  for (const auto& chosen : settings.values) {
    const auto spec = std::find_if(known.begin(), known.end(),
                                   [&](const ParameterSpec& s) { return s.name == chosen.first; });
    if (spec == known.end()) {
      throw UsageError(fmt::format("there is no parameter '{}'; --help lists them", chosen.first));
    }
    const double value = chosen.second;
    if (!(value >= spec->minimum && value <= spec->maximum)) {
      throw UsageError(fmt::format("{} must be from {} to {}{}{}, not {}", spec->name,
                                   spec->minimum, spec->maximum, spec->unit.empty() ? "" : " ",
                                   spec->unit, value));
    }
    if (spec->kind != ParameterSpec::Kind::kReal && value != std::round(value)) {
      throw UsageError(fmt::format("{} must be a whole number, not {}", spec->name, value));
    }
  }
}

}  // namespace partita
