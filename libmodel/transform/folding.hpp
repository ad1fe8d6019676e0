// Decides what a model with a residual stretches from parameters, and what through the vocoder.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// Renders the transients, the atoms and every partial that is not clean back into the residual,
/// which must not have been warped yet. The model's sound does not change.
void fold_into_residual(Model& model);

}  // namespace partita::transform
