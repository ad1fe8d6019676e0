// Whether a choice counted comes from the log of what was read, so a new stage, method or parameter
// needs no entry here. Only the advice rests on names: GROUP.NAME, where GROUP is one that the work
// says it skipped, or a stage that GROUP.enabled switches, or else a part of the partials stage.
#include "libmodel/params/advice.hpp"

#include <algorithm>
#include <span>

namespace partita {
namespace {

bool declares(std::span<const ParameterSpec> specs, std::string_view name) {
  return std::ranges::find(specs, name, &ParameterSpec::name) != specs.end();
}

std::string joined(const std::string& a, const char* word, const std::string& b) {
  return a.empty() || b.empty() ? a + b : a + word + b;
}

/// The estimators that declare a parameter, unless one of them ran, or would have by default.
std::string estimator_needed(const std::string& name, const SettingsLog::Entries& log,
                             std::span<const AnalysisCatalogue::Estimator> estimators) {
  std::string owners;
  for (std::size_t n = 0; n < estimators.size(); ++n) {
    const auto& estimator = estimators[n];
    if (!declares(estimator.parameters, name)) continue;
    const bool is_default = n == 0 || estimators[n - 1].stage != estimator.stage;
    const bool stage_ran = std::ranges::any_of(
        log.estimators, [&](const auto& used) { return used.first == estimator.stage; });
    if (log.estimators.contains({estimator.stage, estimator.name}) || (is_default && !stage_ran))
      return "";
    owners = joined(owners, " or ", estimator.stage + "=" + estimator.name);
  }
  return owners.empty() ? "" : "the estimator " + owners;
}

std::string stage_needed(const std::string& group, const SettingsLog::Entries& log,
                         std::span<const ParameterSpec> parameters) {
  const std::string stage = declares(parameters, group + ".enabled") ? group : "partials";
  if (const auto skip = log.skipped.find(stage); skip != log.skipped.end()) return skip->second;
  const std::string enabled = stage + ".enabled";
  if (log.values.contains({enabled, 1})) return "";
  if (log.values.contains({enabled, 0})) return enabled + "=on";
  return "a whole analysis, as in analyze, encode --full-analysis or stretch --method model";
}

}  // namespace

std::string advice_for(const std::string& name, const SettingsLog::Entries& log,
                       const AnalysisCatalogue& catalogue) {
  const std::string group = name.substr(0, name.find('.'));
  for (const std::string& skipped : {std::string(kEveryGroup), group}) {
    if (const auto skip = log.skipped.find(skipped); skip != log.skipped.end()) return skip->second;
  }
  if (group == name || declares(catalogue.parameters, name)) {
    std::string needs = joined(estimator_needed(name, log, catalogue.estimators), " and ",
                               stage_needed(group, log, catalogue.parameters));
    if (!needs.empty()) return needs;
  }
  return "another sound or other settings: " + group + " made no use of it here";
}

}  // namespace partita
