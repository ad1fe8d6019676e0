// Warps the layers of a model of any length, a stretch of time after another.
#pragma once

#include <partita/model_source.hpp>

namespace partita::transform {

/// Hands `sink` the transients, partials, atoms and noise of `model` under `warp`, for a result of
/// `length` samples. Their levels are corrected in `rounds` steps. Voices and onsets keep their
/// rows.
void warp_layers(const ModelSource& model, const Warp& warp, std::size_t length, int rounds,
                 const RowSink& sink, const Progress& progress);

}  // namespace partita::transform
