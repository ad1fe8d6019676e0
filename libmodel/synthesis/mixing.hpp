// Rendering a layer into a long sound, in parallel blocks.
#pragma once

#include <partita/synthesis.hpp>

#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::synthesis {

/// The samples that one thread renders at a time. In stereo they fit the second-level cache.
inline constexpr std::size_t kMixingBlock = 32768;

/// The chosen parametric layers together.
[[nodiscard]] Renderer renderer_of(const Rows& model, const Layers& layers,
                                   std::span<const std::size_t> partial_rows = {});

[[nodiscard]] inline Renderer renderer_of(const ModelSpan& span, const Layers& layers) {
  return renderer_of(span.model, layers, span.rows[RowKind::kPartial]);
}

/// What a renderer needs for `count` samples from `first` on.
[[nodiscard]] ModelSpan span_under(const ModelSource& model, std::int64_t first, std::size_t count);

/// Whether a model or a header has a residual, and that includes the layers.
[[nodiscard]] bool includes_layers(const auto& model) {
  return model.residual && model.residual->includes_layers;
}

/// The rows that a residual which `includes_layers` holds, and the others.
[[nodiscard]] ModelSpan included_rows(ModelSpan span);
[[nodiscard]] ModelSpan excluded_rows(ModelSpan span);

/// As `span_under`, but only the rows that sound in addition to the residual.
[[nodiscard]] ModelSpan span_beside_residual(const ModelSource& model, std::int64_t first,
                                             std::size_t count);

/// The layers that follow the source's waveform: all but the noise.
[[nodiscard]] inline Renderer waveform_renderer(const Rows& model) {
  return renderer_of(model, {.noise = false});
}

/// Adds `gain` times the layer to `audio`, whose sample 0 is sample `first` of the sound.
void mix_into(Audio& audio, const Renderer& layer, float gain = 1, std::int64_t first = 0);

/// The model's sound, rendered wherever it is read.
[[nodiscard]] AudioSource rendering_of(const ModelSource& model);

/// A sink that lays successive blocks into `whole`, which starts as silence of the full length.
[[nodiscard]] BlockSink collect_into(Audio& whole);

}  // namespace partita::synthesis
