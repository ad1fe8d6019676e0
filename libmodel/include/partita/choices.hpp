// Which of a user's settings some work ignored, and what would make them count.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <partita/estimators.hpp>
#include <partita/remarks.hpp>
#include <partita/settings.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// From now on, `settings` and its copies note what is read from them.
void watch(Settings& settings);

struct IgnoredChoice {
  std::string name;   ///< a key of `Settings::values` or of `Settings::estimators`
  std::string needs;  ///< what would make it count, such as "partials.enabled=on"
};

/// The choices in `settings` that no work has used since `watch`. `estimators` are those that the
/// work could choose from. Throws `UsageError` if the settings are not watched.
[[nodiscard]] std::vector<IgnoredChoice> ignored_choices(const Settings& settings,
                                                         const Estimators& estimators);

/// The same as warnings, one for each need. A preset that lay beneath the settings gets one if none
/// of its values was used.
void warn_of_ignored(const Settings& settings, const Estimators& estimators,
                     const Listener& listener, const std::optional<std::string>& preset_name = {});

}  // namespace partita
#pragma GCC visibility pop
