#include "libmodel/analysis/stage_cache.hpp"

#include <algorithm>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"

namespace partita::analysis {
namespace {

/// The first stage that may read a parameter.
Stage first_reader(std::string_view name) {
  const std::string_view group = name.substr(0, name.find('.'));
  if (group == "partials" || group == "rounding") return Stage::kTracking;
  // Atoms leave room in the budget for the noise that follows them.
  if (group == "noise") return Stage::kAtoms;
  const auto* stage = std::find(kStageNames.begin(), kStageNames.end(), group);
  return stage == kStageNames.end() ? Stage::kOnsets
                                    : static_cast<Stage>(stage - kStageNames.begin());
}

}  // namespace

StageInputs inputs_of(Stage stage, const Segment& segment, const Registry& registry,
                      const Settings& settings) {
  StageInputs inputs{stage,
                     segment,
                     {&registry.chosen(stage, settings)},
                     {settings.values, {}},
                     reinterpret_cast<const void*>(&inputs_of)};
  if (stage == Stage::kTracking)
    inputs.estimators.push_back(&registry.chosen(Stage::kPeaks, settings));
  std::erase_if(inputs.settings.values,
                [stage](const auto& value) { return first_reader(value.first) > stage; });
  for (const ParameterSpec& spec : inputs.estimators[0]->parameters)
    inputs.settings.set(spec, settings[spec]);
  // A stored result heeds what computing it would have read.
  for (const ParameterSpec& spec : inputs.estimators.back()->parameters) (void)settings[spec];
  for (const ParameterSpec& spec : pipeline_parameters()) {
    const Stage reader = first_reader(spec.name);
    const bool partial = stage == Stage::kTracking && reader >= Stage::kPeaks && reader <= stage;
    if (partial || (stage == Stage::kPitch && reader == stage)) (void)settings[spec];
  }
  return inputs;
}

}  // namespace partita::analysis
