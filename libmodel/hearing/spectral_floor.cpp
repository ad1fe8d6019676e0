#include "libmodel/hearing/spectral_floor.hpp"

#include <algorithm>
#include <array>

namespace partita::hearing {
namespace {

// Six main lobes of Hann's window: narrow enough to follow a formant.
constexpr std::size_t kFloorBins = 24;
// A third of the way up, which close harmonics still leave to the valleys.
constexpr int kFloorRank = 8;
// Powers of noise are exponentially distributed, with this rank at 0.46 of their mean.
constexpr float kMeanOverRank = 2.2F;

/// Counting has no branches, and is several times quicker than a partial sort of so few.
float ranked(const std::array<float, kFloorBins>& values) {
  std::array<int, kFloorBins> below{};
  for (const float other : values) {
    for (std::size_t n = 0; n < kFloorBins; ++n) below[n] += other < values[n] ? 1 : 0;
  }
  float found = 0;
  for (std::size_t n = 0; n < kFloorBins; ++n) {
    found = std::max(found, below[n] <= kFloorRank ? values[n] : 0);
  }
  return found;
}

}  // namespace

void spectral_floor(std::span<const float> power, std::span<float> floor) {
  const std::size_t count = std::min(kFloorBins, power.size());
  std::array<float, kFloorBins> around{};
  for (std::size_t n = 0; n < floor.size(); ++n) {
    const std::size_t centre = std::max(n * kFloorStride, count / 2);
    std::copy_n(&power[std::min(centre - count / 2, power.size() - count)], count, around.begin());
    floor[n] = kMeanOverRank * ranked(around);
  }
}

}  // namespace partita::hearing
