// The vector kernels of the pursuit. A tile is `kTileBins` neighbouring bins of one frame: their
// weights, then their real and their imaginary parts for each channel. A bin's score is its
// weight times its power over all channels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "libmodel/analysis/atoms/dictionary.hpp"

namespace partita::atoms {

[[nodiscard]] constexpr std::size_t tile_floats(std::size_t channels) {
  return kTileBins * (1 + 2 * channels);
}

/// The tiles of successive frames, and a row of a Gram kernel for each.
struct TileRun {
  float* tiles = nullptr;
  const float* bounds = nullptr;  ///< one for each tile
  std::size_t frames = 0, channels = 0;
  const float* kernel_real = nullptr;
  const float* kernel_imaginary = nullptr;
  std::size_t kernel_stride = 0;
  const dsp::Complex* turns = nullptr;       ///< one for each frame
  const dsp::Complex* amplitudes = nullptr;  ///< one for each channel
};

/// Subtracts amplitude * turn * kernel from each tile. Writes the frames in which a score has
/// passed the bound to `risen`, and returns their count.
std::size_t subtract_from_tiles(const TileRun& run, std::uint32_t* risen);

/// Writes the tile's `kTileBins` scores, and returns the largest.
float score_tile(const float* tile, std::size_t channels, float* scores);

}  // namespace partita::atoms
