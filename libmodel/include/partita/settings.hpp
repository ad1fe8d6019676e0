// Parameters, each declared once, and the values that a user has chosen for them.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace partita {
class SettingsLog;
}

#pragma GCC visibility push(default)
namespace partita {

/// Flags, help, config files, provenance and the reference page all derive from this.
struct ParameterSpec {
  enum class Kind { kReal, kInteger, kSwitch };

  std::string_view name;  ///< STAGE.NAME
  std::string_view unit;
  double minimum = 0;
  double maximum = 0;
  double default_value = 0;
  std::string_view help;
  Kind kind = Kind::kReal;
};

/// Departures from the defaults.
struct Settings {
  std::map<std::string, double, std::less<>> values;           ///< by STAGE.NAME
  std::map<std::string, std::string, std::less<>> estimators;  ///< by stage
  std::shared_ptr<SettingsLog> log{};  ///< see <partita/choices.hpp>; copies share it

  [[nodiscard]] double operator[](const ParameterSpec& spec) const;
  [[nodiscard]] int integer(const ParameterSpec& spec) const;
  [[nodiscard]] bool on(const ParameterSpec& spec) const { return (*this)[spec] != 0; }
  Settings& set(const ParameterSpec& spec, double value);
  /// Takes every choice of `other` in place of its own, and its log if it has one.
  Settings& override_with(const Settings& other);

  bool operator==(const Settings& other) const {
    return values == other.values && estimators == other.estimators;
  }
};

/// Throws a `UsageError` for a value that `known` does not name, or that is outside its range.
void check(const Settings& settings, std::span<const ParameterSpec> known);

}  // namespace partita
#pragma GCC visibility pop
