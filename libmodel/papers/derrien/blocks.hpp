// The vector kernels of the table of products, which work on blocks of neighbouring bins.
#pragma once

#include <cstddef>
#include <span>

#include "libmodel/dsp/math.hpp"

namespace partita::derrien {

inline constexpr int kBlock = 16;  ///< bins

/// Consecutive blocks of the table.
struct Blocks {
  std::size_t count, channels;
  float* products;       ///< [block][channel][real, imaginary][bin]
  const float* allowed;  ///< [block][bin]: 1 or 0
  float* energy;         ///< [block][bin]: summed over the channels, and 0 where not allowed
  float* most;           ///< [block]: its highest energy
};

/// Brings `energy` and `most` up to date.
void rank(const Blocks& blocks);

/// Takes `gains[channel]` times a kernel, which has a value for each bin, from the products, and
/// ranks them.
void subtract_and_rank(const Blocks& blocks, const float* real, const float* imaginary,
                       const dsp::Complex* gains);

/// The place of the first of the highest values. Their number is a multiple of `kBlock`.
[[nodiscard]] std::size_t highest(std::span<const float> values);

}  // namespace partita::derrien
