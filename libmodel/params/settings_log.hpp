// What some work has read of its settings, from which follow the choices that it ignored.
#pragma once

#include <mutex>
#include <set>
#include <string>
#include <utility>

#include <partita/settings.hpp>

namespace partita {

class SettingsLog {
 public:
  struct Entries {
    std::set<std::pair<std::string, double>> values;           ///< defaults too
    std::set<std::pair<std::string, std::string>> estimators;  ///< stage and name
  };

  void note_value(std::string_view name, double value) {
    const std::lock_guard lock(mutex_);
    entries_.values.emplace(name, value);
  }
  void note_estimator(std::string_view stage, std::string_view name) {
    const std::lock_guard lock(mutex_);
    entries_.estimators.emplace(stage, name);
  }
  [[nodiscard]] Entries entries() const {
    const std::lock_guard lock(mutex_);
    return entries_;
  }

 private:
  mutable std::mutex mutex_;
  Entries entries_;
};

/// A parameter's value for a record or a check: a read that does not count as heeding it.
[[nodiscard]] double peek(const Settings& settings, const ParameterSpec& spec);

}  // namespace partita
