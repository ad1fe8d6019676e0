#include "libmodel/vocoder/live/leveller.hpp"

#include <algorithm>

namespace partita::vocoder::live {
namespace {

constexpr double kBandErbs = 2;          // wide enough for a steady reading of noise
constexpr double kMemorySeconds = 0.05;  // about a window

}  // namespace

Leveller::Leveller(std::size_t size, int rate, std::size_t delay, double hop_seconds)
    : bands_(size / 2 + 1, rate, kBandErbs),
      pace_(static_cast<float>(1 - std::exp(-hop_seconds / kMemorySeconds))),
      sent_(delay, std::vector<float>(bands_.size())),
      found_(bands_.size()),
      loss_(bands_.size()),
      gains_(bands_.size()),
      bins_(size / 2 + 1) {}

void Leveller::level(Spectra& frame, std::span<const float> finished) {
  constexpr float kMostLoss = 0.5;  // a gain of 4.8 dB
  bands_.pool(finished, found_);
  std::vector<float>& sent = sent_.front();
  for (std::size_t b = 0; b < gains_.size(); ++b) {
    // A frame's vote does not depend on its level, and counts only as far as that is steady:
    // the loss at an attack says nothing about the sound that follows.
    float least = sent[b];
    float most = 1e-30F;
    for (const auto& later : sent_) {
      least = std::min(least, later[b]);
      most = std::max(most, later[b]);
    }
    const float vote =
        std::clamp((sent[b] - found_[b]) / (sent[b] + found_[b] + 1e-30F), -kMostLoss, kMostLoss);
    loss_[b] += pace_ * (least / most) * (vote - loss_[b]);
    gains_[b] = std::max(std::sqrt((1 + loss_[b]) / (1 - loss_[b])), 1.0F);
  }
  bands_.spread(gains_, bins_);
  frame.multiply(bins_);
  frame.power(bins_);
  bands_.pool(bins_, sent);
  std::rotate(sent_.begin(), sent_.begin() + 1, sent_.end());
}

void Leveller::restart() {
  for (auto& frame : sent_) std::ranges::fill(frame, 0.0F);
  std::ranges::fill(loss_, 0.0F);
}

}  // namespace partita::vocoder::live
