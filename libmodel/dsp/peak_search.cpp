#include "libmodel/dsp/peak_search.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/peak_search.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, 16>;

/// A value is above the median if more than half lie below it, which needs no sorting.
HWY_INLINE bool above_median(std::span<const float> power, std::size_t bin, float value) {
  const Floats d;
  const std::size_t count = std::min(kMedianBins, power.size());
  const float* from = &power[std::min(bin - std::min(bin, count / 2), power.size() - count)];
  std::size_t below = 0;
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d)) {
    below += hn::CountTrue(d, hn::Lt(hn::LoadU(d, from + n), hn::Set(d, value)));
  }
  for (; n < count; ++n) below += from[n] < value ? 1 : 0;
  return 2 * below > count;
}

void search_bins(std::span<const float> power, const PeakSearch& search,
                 std::vector<std::size_t>* found) {
  const Floats d;
  const auto consider = [&](std::size_t bin) HWY_ATTR {
    if (above_median(power, bin, power[bin] / search.prominence)) found->push_back(bin);
  };
  std::size_t k = search.first;
  for (; k + hn::Lanes(d) <= search.last; k += hn::Lanes(d)) {
    const auto here = hn::LoadU(d, &power[k]);
    const auto before = hn::Max(hn::LoadU(d, &power[k - 1]), hn::Set(d, search.floor));
    std::uint8_t bits[8] = {};
    hn::StoreMaskBits(d, hn::And(hn::Gt(here, before), hn::Ge(here, hn::LoadU(d, &power[k + 1]))),
                      bits);
    for (unsigned mask = bits[0] | (bits[1] << 8U); mask != 0; mask &= mask - 1) {
      consider(k + std::countr_zero(mask));
    }
  }
  for (; k < search.last; ++k) {
    if (power[k] > std::max(power[k - 1], search.floor) && power[k] >= power[k + 1]) consider(k);
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(search_bins);

std::vector<std::size_t> prominent_bins(std::span<const float> power, const PeakSearch& search) {
  std::vector<std::size_t> found;
  HWY_DYNAMIC_DISPATCH(search_bins)(power, search, &found);
  return found;
}

}  // namespace partita::dsp
#endif
