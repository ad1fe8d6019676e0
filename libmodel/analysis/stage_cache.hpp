// A store for the stages' results. libmodel does no file I/O, so formats/cache implements it.
#pragma once

#include "libmodel/analysis/partials/partial_stage.hpp"
#include "libmodel/analysis/stages.hpp"

namespace partita::analysis {

using StageResult =
    std::variant<std::vector<double>, std::vector<Transient>, std::vector<Note>, std::vector<Voice>,
                 peaks::Resolutions, partials::Found, Atoms, Noise>;

/// Everything that a stage's result depends on. Earlier layers count through the segment.
struct StageInputs {
  Stage stage;
  const Segment& segment;
  std::vector<const Estimator*> estimators;
  Settings settings;  ///< without the values that cannot affect this stage
  const void* code;   ///< an address in the library that holds the built-in estimators
};

class StageCache {
 public:
  virtual ~StageCache() = default;
  /// The stored result, or else that of `compute`, which is then stored. Called from any thread.
  [[nodiscard]] virtual StageResult fetch(const StageInputs& inputs,
                                          const std::function<StageResult()>& compute) = 0;
};

class Registry;

[[nodiscard]] StageInputs inputs_of(Stage stage, const Segment& segment, const Registry& registry,
                                    const Settings& settings);

}  // namespace partita::analysis
