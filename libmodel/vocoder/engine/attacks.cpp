#include "libmodel/vocoder/engine/attacks.hpp"

#include <algorithm>

namespace partita::vocoder {

RisingBins::RisingBins(std::size_t bins)
    : limit_(bins), power_(bins), held_power_(bins), kept_(bins) {}

void RisingBins::compare_with(const Spectra& before) {
  constexpr float kRise = 3;  // in power: more than a held tone swings when a hit is added
  before.power(power_);
  for (std::size_t k = 0; k < limit_.size(); ++k) {
    // The neighbours count too, so that a random dip in one bin does not read as a rise.
    const float beside = std::max(power_[k - (k > 0)], power_[k + (k + 1 < power_.size())]);
    limit_[k] = kRise * std::max(power_[k], beside / 2);
  }
}

void RisingBins::compare_with_silence() { std::ranges::fill(limit_, 0.0F); }

std::span<const float> RisingBins::replace(Spectra& spectra, const Spectra& held) {
  spectra.power(power_);
  held.power(held_power_);
  for (std::size_t k = 0; k < kept_.size(); ++k) {
    kept_[k] = std::max(power_[k], held_power_[k]) > limit_[k] ? 0 : 1;
  }
  for (std::size_t c = 0; c < spectra.channels(); ++c) {
    const auto to = spectra[c];
    const auto from = held[c];
    for (std::size_t k = 0; k < to.size(); ++k) to[k] = kept_[k] * to[k] + (1 - kept_[k]) * from[k];
  }
  return kept_;
}

}  // namespace partita::vocoder
