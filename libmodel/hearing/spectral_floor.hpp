// The noise between the peaks of a spectrum.
#pragma once

#include <cstddef>
#include <span>

namespace partita::hearing {

/// Bins from one value of a floor to the next.
inline constexpr std::size_t kFloorStride = 8;

[[nodiscard]] constexpr std::size_t floor_size(std::size_t bins) {
  return (bins + kFloorStride - 1) / kFloorStride + 1;
}

/// Fills `floor` with the mean power that noise would have around every `kFloorStride`th bin of an
/// unpadded spectrum. It is read from the quieter bins, so peaks do not raise it.
void spectral_floor(std::span<const float> power, std::span<float> floor);

/// The floor at any bin.
[[nodiscard]] inline float floor_at(std::span<const float> floor, float bin) {
  const float place = bin / kFloorStride;
  const auto below = static_cast<std::size_t>(place);
  return floor[below] + (place - static_cast<float>(below)) * (floor[below + 1] - floor[below]);
}

}  // namespace partita::hearing
