// Renders a stored residual under the transforms that its model has been through.
#pragma once

#include <partita/model_source.hpp>

namespace partita::synthesis {

/// Hands `sink` exactly `count` samples from `first` on, after one vocoder pass at the most.
/// They hold any layers that the residual includes.
void render_residual(const ModelSource& model, std::size_t first, std::size_t count,
                     const BlockSink& sink);

/// Receives the next samples of a residual that holds no layers, and the rows that sound with them.
using SettledSink = std::function<void(const ModelSpan& span, Audio residual)>;

/// For a residual that includes the layers: `settle_residual`, a few seconds at a time.
void render_settled(const ModelSource& model, std::size_t first, std::size_t count,
                    const SettledSink& sink);

/// Makes the residual plain, so that rows can be edited: renders its pending warp, and takes out
/// any layers that it includes. The model sounds the same. Its rows keep their times and
/// frequencies, and those that were included get the amplitudes and phases of that sound.
void settle_residual(Model& model);

}  // namespace partita::synthesis
