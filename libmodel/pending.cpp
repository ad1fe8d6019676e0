// Parts that are still being written. Delete each definition here as the real one lands.
#include <partita/error.hpp>

#include "libmodel/analysis/partials/partial_stage.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/formants.hpp"

namespace partita {

std::vector<analysis::Estimator> analysis::noise_estimators() {
  return {{"none", "", {}, NoiseStage([](auto&&...) { return Noise{}; })}};
}

synthesis::Renderer synthesis::noise_renderer(const Model&) {
  return [](auto&&...) {};
}

Noise transform::warp_noise(const Change&) { return {}; }

std::vector<analysis::Estimator> analysis::atom_estimators() {
  return {{"none", "", {}, AtomStage([](auto&&...) { return Atoms{}; })}};
}

synthesis::Renderer synthesis::atom_renderer(const Model&) {
  return [](auto&&...) {};
}

Atoms transform::warp_atoms(const Change&) { return {}; }

}  // namespace partita
