// Where each partial, transient and atom lies and how strong it is, in one form for them all.
#pragma once

#include <cstddef>
#include <span>

#include <partita/layers.hpp>

namespace partita {

[[nodiscard]] Component partial_component(const Rows& model, std::size_t index);
[[nodiscard]] Component atom_component(const Rows& model, std::size_t index);
[[nodiscard]] Component sinusoid_component(const Transient& transient, std::size_t index);
[[nodiscard]] Component transient_component(const Transient& transient);

/// The RMS over the channels of one row of a [row][channel] column.
[[nodiscard]] double row_amplitude(std::span<const float> column, std::size_t row,
                                   std::size_t channels);

}  // namespace partita
