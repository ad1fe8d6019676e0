// Decides what a model with a residual stretches from parameters, and what through the vocoder.
#pragma once

#include <partita/model_source.hpp>

namespace partita::transform {

/// A view of `model`, whose residual must be plain, with the same rows and the same sound. Its
/// residual includes the layers: the transients, the atoms, and each partial that is not clean.
[[nodiscard]] ModelSource with_layers_in_residual(const ModelSource& model,
                                                  const Progress& progress);

}  // namespace partita::transform
