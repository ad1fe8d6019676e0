// Takes the layers back out of a residual that includes them, once the vocoder has rendered it.
#pragma once

#include <partita/model_source.hpp>

namespace partita::synthesis {

/// The vocoder gives each tone another phase than a transform gives its row, so plain subtraction
/// would leave twice the energy. This fits the amplitudes and phases of the transients, the atoms
/// and the partials `in_residual` to `sound` by least squares, and then subtracts them from it.
/// `sound` begins at sample `first`. Times and frequencies stay as they are.
void fit_and_subtract(ModelSpan& span, Audio& sound, std::int64_t first);

}  // namespace partita::synthesis
