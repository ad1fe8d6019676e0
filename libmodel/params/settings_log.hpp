// What some work has read of its settings, from which follow the choices that it ignored.
#pragma once

#include <map>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include <partita/settings.hpp>

namespace partita {

class SettingsLog {
 public:
  struct Entries {
    std::set<std::pair<std::string, double>> values;           ///< defaults too
    std::set<std::pair<std::string, std::string>> estimators;  ///< stage and name
    std::map<std::string, std::string> skipped;                ///< by group: what would make it run
  };

  void note_value(std::string_view name, double value) {
    const std::lock_guard lock(mutex_);
    entries_.values.emplace(name, value);
  }
  void note_estimator(std::string_view stage, std::string_view name) {
    const std::lock_guard lock(mutex_);
    entries_.estimators.emplace(stage, name);
  }
  void note_skipped(std::string_view group, std::string_view needs) {
    const std::lock_guard lock(mutex_);
    entries_.skipped.emplace(group, needs);
  }
  [[nodiscard]] Entries entries() const {
    const std::lock_guard lock(mutex_);
    return entries_;
  }

 private:
  mutable std::mutex mutex_;
  Entries entries_;
};

inline constexpr std::string_view kEveryGroup = "*";

/// Tells the log, if there is one, why the work leaves out the settings GROUP.*. `needs` ends the
/// sentence "... had no effect; that needs".
inline void note_skipped(const Settings& settings, std::string_view group, std::string_view needs) {
  if (settings.log) settings.log->note_skipped(group, needs);
}

/// A parameter's value for a record or a check: a read that does not count as heeding it.
[[nodiscard]] double peek(const Settings& settings, const ParameterSpec& spec);

}  // namespace partita
