// Parts that are still being written. Delete each definition here as the real one lands.
#include <partita/error.hpp>

#include "libmodel/analysis/partials/partial_stage.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita {
std::vector<analysis::Estimator> analysis::transient_estimators() {
  return {{"none", "", {}, TransientStage([](auto&&...) { return std::vector<Transient>{}; })}};
}
std::vector<analysis::Estimator> analysis::peak_estimators() {
  return {{"none", "", {}, PeakStage()}};
}
std::vector<analysis::Estimator> analysis::tracking_estimators() {
  return {{"none", "", {}, TrackingStage()}};
}
double partials::margin_seconds(const Settings&) { return 0.1; }
partials::Found partials::find(const analysis::Segment&, const analysis::PeakStage&,
                               const analysis::TrackingStage&, const Settings&) {
  return {};
}
void transform::fold_into_residual(Model&) {}
transform::FormantGain transform::formant_gain(const Model&, const Warp&) { return {}; }
}  // namespace partita
