#include "libmodel/analysis/registry.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/params/settings_log.hpp"

namespace partita::analysis {
namespace {

std::string_view name_of(Stage stage) { return kStageNames[static_cast<std::size_t>(stage)]; }

void list(std::string& names, std::string_view name) {
  names.append(names.empty() ? "" : ", ").append(name);
}

}  // namespace

Registry::Registry() {
  for (const auto built_in :
       {onset_estimators, transient_estimators, note_estimators, pitch_estimators, peak_estimators,
        tracking_estimators, atom_estimators, noise_estimators, paper_estimators}) {
    for (Estimator& estimator : built_in()) add(std::move(estimator));
  }
}

const Estimator& Registry::chosen(Stage stage, const Settings& settings) const {
  const auto choice = settings.estimators.find(name_of(stage));
  std::string names;
  for (const Estimator& estimator : estimators_) {
    if (estimator.stage() != stage) continue;
    if (choice == settings.estimators.end() || choice->second == estimator.name) return estimator;
    list(names, estimator.name);
  }
  throw UsageError(fmt::format("there is no estimator {}={}; choose from {}", name_of(stage),
                               choice->second, names));
}

std::vector<ParameterSpec> Registry::parameters() const {
  std::vector<ParameterSpec> all = pipeline_parameters();
  for (const Estimator& estimator : estimators_) {
    for (const ParameterSpec& spec : estimator.parameters) {
      const auto same = [&spec](const ParameterSpec& other) { return other.name == spec.name; };
      if (std::none_of(all.begin(), all.end(), same)) all.push_back(spec);
    }
  }
  return all;
}

void Registry::check(const Settings& settings) const {
  for (const auto& choice : settings.estimators) {
    const auto* stage = std::find(kStageNames.begin(), kStageNames.end(), choice.first);
    if (stage == kStageNames.end()) {
      std::string names;
      for (const std::string_view name : kStageNames) list(names, name);
      throw UsageError(fmt::format("there is no stage '{}'; choose from {}", choice.first, names));
    }
    (void)chosen(static_cast<Stage>(stage - kStageNames.begin()), settings);
  }
  partita::check(settings, parameters());
  if (peek(settings, kLowestPitch) >= peek(settings, kHighestPitch)) {
    throw UsageError("pitch.lowest must be under pitch.highest");
  }
}

}  // namespace partita::analysis
