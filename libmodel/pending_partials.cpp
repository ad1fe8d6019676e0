// Parts that are still being written. Delete each definition here as the real one lands.
#include <partita/error.hpp>

#include "libmodel/analysis/partials/partial_stage.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita {
void transform::fold_into_residual(Model&) {}
transform::FormantGain transform::formant_gain(const Model&, const Warp&) { return {}; }
}  // namespace partita
