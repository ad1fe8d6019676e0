// Cuts a model down, or pads it with silence.
#pragma once

#include <partita/model_source.hpp>

namespace partita {

/// `synthesis::render_residual`, which a residual with a pending warp needs before it can be cut.
using ResidualRenderer = void (*)(const ModelSource& model, std::size_t first, std::size_t count,
                                  const BlockSink& sink);

/// From `start` to `end` seconds, each rounded to a sample. What lies outside the model is silent.
[[nodiscard]] Model cut(Model model, double start, double end, ResidualRenderer render);
ModelHeader cut(const ModelSource& model, double start, double end, ResidualRenderer render,
                const RowSink& sink);

}  // namespace partita
