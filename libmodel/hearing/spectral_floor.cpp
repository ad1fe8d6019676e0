#include "libmodel/hearing/spectral_floor.hpp"

#include <algorithm>
#include <array>

#include "libmodel/dsp/vectors.hpp"

namespace partita::hearing {
namespace {

// Six main lobes of Hann's window: narrow enough to follow a formant.
constexpr std::size_t kFloorBins = 24;
// The ninth lowest is a third of the way up, which close harmonics still leave to the valleys.
// Powers of noise are exponentially distributed, with this rank at 0.46 of their mean.
constexpr float kMeanOverRank = 2.2F;
static_assert(dsp::kRankedLowest == 9);

}  // namespace

void spectral_floor(std::span<const float> power, std::span<float> floor) {
  const std::size_t count = std::min(kFloorBins, power.size());
  std::array<std::array<float, dsp::kRankedColumns>, kFloorBins> around{};
  std::array<float, dsp::kRankedColumns> found{};
  for (std::size_t first = 0; first < floor.size(); first += found.size()) {
    const std::size_t columns = std::min(found.size(), floor.size() - first);
    for (std::size_t n = 0; n < columns; ++n) {
      const std::size_t centre = std::max((first + n) * kFloorStride, count / 2);
      const float* from = &power[std::min(centre - count / 2, power.size() - count)];
      for (std::size_t k = 0; k < count; ++k) around[k][n] = from[k];
    }
    dsp::ranked(around, found);
    for (std::size_t n = 0; n < columns; ++n) floor[first + n] = kMeanOverRank * found[n];
  }
}

}  // namespace partita::hearing
