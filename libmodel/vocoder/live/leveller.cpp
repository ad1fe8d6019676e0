#include "libmodel/vocoder/live/leveller.hpp"

#include <algorithm>
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder::live {

Leveller::Leveller(std::size_t size, int rate, std::size_t delay, double hop_seconds)
    : bands_(size / 2 + 1, rate, TUNE(LE, 2)),
      memory_(static_cast<float>(std::exp(-hop_seconds / TUNE(LT, 0.15)))),
      sent_(delay, std::vector<float>(bands_.size())),
      found_(bands_.size()),
      sent_sum_(bands_.size()),
      found_sum_(bands_.size()),
      gains_(bands_.size()),
      bins_(size / 2 + 1) {}

void Leveller::level(Spectra& frame, std::span<const float> finished) {
  constexpr float kMostGain = 1.4;
  bands_.pool(finished, found_);
  std::vector<float>& sent = sent_.front();
  for (std::size_t b = 0; b < gains_.size(); ++b) {
    // Each frame has one vote, so that a loud attack does not set the gain of its tail.
    const float total = sent[b] + found_[b];
    const float share = total > 1e-30F ? sent[b] / total : 0.5F;
    sent_sum_[b] = std::lerp(share - 0.5F, sent_sum_[b], memory_);
    gains_[b] =
        std::clamp<float>(std::sqrt((0.5F + sent_sum_[b]) / (0.5F - sent_sum_[b])), 1, kMostGain);
  }
  bands_.spread(gains_, bins_);
  frame.multiply(bins_);
  frame.power(bins_);
  bands_.pool(bins_, sent);
  std::rotate(sent_.begin(), sent_.begin() + 1, sent_.end());
}

void Leveller::restart() {
  for (auto& frame : sent_) std::ranges::fill(frame, 0.0F);
  std::ranges::fill(sent_sum_, 0.0F);
}

}  // namespace partita::vocoder::live
