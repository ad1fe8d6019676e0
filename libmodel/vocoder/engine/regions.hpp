// Laroche and Dolson's regions of influence, over which phases are locked to a peak.
#pragma once

#include <cstddef>
#include <span>

namespace partita::vocoder {

/// Calls `visit(low, peak, high)` for each peak and the bins from one valley to the next.
template <class Visit>
void for_each_region(std::span<const float> power, Visit visit) {
  for (std::size_t low = 0, high = 0; low < power.size(); low = high) {
    std::size_t peak = low;
    while (peak + 1 < power.size() && power[peak + 1] >= power[peak]) ++peak;
    for (high = peak + 1; high < power.size() && power[high] < power[high - 1];) ++high;
    visit(low, peak, high);
  }
}

}  // namespace partita::vocoder
