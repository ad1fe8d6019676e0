// Renders a stored residual under the transforms that its model has been through.
#pragma once

#include <partita/model_source.hpp>

namespace partita::synthesis {

/// Hands `sink` exactly `count` samples from `first` on, after one vocoder pass at the most.
void render_residual(const ModelSource& model, std::size_t first, std::size_t count,
                     const BlockSink& sink);

/// Renders a pending warp into the residual. The model then sounds the same and has the same
/// layers, and its sound is their plain sum with the residual's samples.
void settle_residual(Model& model);

}  // namespace partita::synthesis
