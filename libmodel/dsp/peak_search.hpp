// Finds the bins of a spectrum that stand out, with a vector kernel chosen at run time.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::dsp {

struct PeakSearch {
  std::size_t first = 1, last = 0;  ///< the bins to search; each must have two neighbours
  float floor = 0;
  float prominence = 1;  ///< over the median of the `kMedianBins` around
};

inline constexpr std::size_t kMedianBins = 64;

/// The local maxima of `power` that are above the floor and prominent, in rising order.
[[nodiscard]] std::vector<std::size_t> prominent_bins(std::span<const float> power,
                                                      const PeakSearch& search);

}  // namespace partita::dsp
