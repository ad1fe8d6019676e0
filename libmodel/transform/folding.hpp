// Decides what a model with a residual stretches from parameters, and what through the vocoder.
#pragma once

#include <partita/model_source.hpp>

namespace partita::transform {

/// A view of `model`, whose residual must not have been warped yet, with the transients, the atoms
/// and every partial that is not clean rendered back into the residual. Its sound is the same. The
/// rows that are left keep their numbers, and `scan` and `counts` are still those of `model`.
[[nodiscard]] ModelSource folded_into_residual(const ModelSource& model, const Progress& progress);

}  // namespace partita::transform
