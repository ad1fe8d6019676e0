// Renders a stored residual under the transforms that its model has been through.
#pragma once

#include <partita/model.hpp>

namespace partita::synthesis {

/// Hands `sink` exactly `model.length` samples, after one vocoder pass at the most.
void render_residual(const Model& model, const BlockSink& sink);

}  // namespace partita::synthesis
