// Compares a user's choices with the log of what was read.
#include <partita/choices.hpp>

#include <map>
#include <memory>

#include <partita/error.hpp>

#include "libmodel/params/advice.hpp"

namespace partita {

void watch(Settings& settings) { settings.log = std::make_shared<SettingsLog>(); }

std::vector<IgnoredChoice> ignored_choices(const Settings& settings, const Estimators& estimators) {
  if (!settings.log) throw UsageError("these settings are not watched");
  const SettingsLog::Entries log = settings.log->entries();
  AnalysisCatalogue catalogue{{}, estimators.parameters()};
  for (const EstimatorInfo& estimator : estimators.list())
    catalogue.estimators.push_back({estimator.stage, estimator.name, estimator.parameters});
  std::vector<IgnoredChoice> ignored;
  for (const auto& [stage, name] : settings.estimators) {
    if (!log.estimators.contains({stage, name}))
      ignored.push_back({stage, advice_for(stage, log, catalogue)});
  }
  for (const auto& [name, value] : settings.values) {
    if (!log.values.contains({name, value}))
      ignored.push_back({name, advice_for(name, log, catalogue)});
  }
  return ignored;
}

void warn_of_ignored(const Settings& settings, const Estimators& estimators,
                     const Listener& listener, const std::optional<std::string>& preset_name) {
  std::map<std::string, std::string> by_need;
  const auto add = [&](const std::string& what, const IgnoredChoice& choice) {
    std::string& list = by_need[choice.needs];
    list += (list.empty() ? "" : ", ") + what;
  };
  if (preset_name) {
    Settings values = preset(*preset_name);
    values.log = settings.log;
    const std::vector<IgnoredChoice> ignored = ignored_choices(values, estimators);
    if (!ignored.empty() && ignored.size() == values.values.size())
      add("--preset " + *preset_name, ignored.back());
  }
  for (const IgnoredChoice& choice : ignored_choices(settings, estimators)) {
    const auto estimator = settings.estimators.find(choice.name);
    add(estimator == settings.estimators.end() ? choice.name
                                               : choice.name + "=" + estimator->second,
        choice);
  }
  for (auto& [need, choices] : by_need)
    listener(Remark::kWarning, choices.append(" had no effect; that needs ").append(need));
}

}  // namespace partita
