// One renderer for each parametric layer.
#pragma once

#include <cstdint>
#include <functional>

#include <partita/model.hpp>

namespace partita::synthesis {

/// Adds a layer to `block`, whose sample 0 is sample `first` of the sound. It may be called from
/// several threads at once, costs time in proportion to what sounds in the block, and gives the
/// same samples, to about 1e-7, however the sound is cut into blocks. The model must outlive it.
using Renderer = std::function<void(Audio& block, std::int64_t first)>;

[[nodiscard]] Renderer transient_renderer(const Rows& model);
/// `rows` holds each partial's row in the whole model, which seeds its noise. Empty: this is whole.
[[nodiscard]] Renderer partial_renderer(const Rows& model, std::span<const std::size_t> rows = {});
[[nodiscard]] Renderer atom_renderer(const Rows& model);
[[nodiscard]] Renderer noise_renderer(const Rows& model);

}  // namespace partita::synthesis
