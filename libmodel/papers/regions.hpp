// Laroche and Dolson's regions of influence, over which phases are locked to a peak.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::vocoder {

/// For each bin, the peak that it shares a pair of valleys with.
inline void find_regions(std::span<const float> power, std::vector<std::size_t>& peak_of) {
  peak_of.resize(power.size());
  for (std::size_t low = 0, high = 0; low < power.size(); low = high) {
    std::size_t peak = low;
    while (peak + 1 < power.size() && power[peak + 1] >= power[peak]) ++peak;
    for (high = peak + 1; high < power.size() && power[high] < power[high - 1];) ++high;
    for (std::size_t k = low; k < high; ++k) peak_of[k] = peak;
  }
}

}  // namespace partita::vocoder
