// Renders a stored residual under the transforms that its model has been through.
#pragma once

#include <partita/model_source.hpp>

namespace partita::synthesis {

/// Hands `sink` exactly `count` samples from `first` on, after one vocoder pass at the most.
void render_residual(const ModelSource& model, std::size_t first, std::size_t count,
                     const BlockSink& sink);

inline void render_residual(const Model& model, const BlockSink& sink) {
  render_residual(source_of(model), 0, model.length, sink);
}

}  // namespace partita::synthesis
