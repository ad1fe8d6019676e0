#include "libmodel/vocoder/live/leveller.hpp"

#include <algorithm>

namespace partita::vocoder::live {
namespace {

constexpr double kBandErbs = 2;          // wide enough for a steady reading of noise
constexpr double kMemorySeconds = 0.07;  // a little more than a window
constexpr float kMostLoss = 3;           // in power: frames of random phase lose 4

}  // namespace

Leveller::Leveller(std::size_t size, int rate, std::size_t delay, double hop_seconds)
    : bands_(size / 2 + 1, rate, kBandErbs),
      pace_(static_cast<float>(1 - std::exp(-hop_seconds / kMemorySeconds))),
      sent_(delay, std::vector<float>(bands_.size())),
      found_(bands_.size()),
      went_in_(bands_.size()),
      came_out_(bands_.size()),
      gains_(bands_.size()),
      bins_(size / 2 + 1) {}

void Leveller::level(Spectra& frame, std::span<const float> finished) {
  bands_.pool(finished, found_);
  std::vector<float>& sent = sent_.front();
  for (std::size_t b = 0; b < gains_.size(); ++b) {
    // A frame counts as far as its level is steady: the loss at an attack says nothing about the
    // sound that follows.
    float least = sent[b];
    float most = 1e-30F;
    for (const auto& later : sent_) {
      least = std::min(least, later[b]);
      most = std::max(most, later[b]);
    }
    const float weight = pace_ * std::sqrt(least / most);
    went_in_[b] += weight * (sent[b] - went_in_[b]);
    came_out_[b] += weight * (found_[b] - came_out_[b]);
    gains_[b] =
        std::sqrt(std::clamp((went_in_[b] + 1e-30F) / (came_out_[b] + 1e-30F), 1.0F, kMostLoss));
  }
  bands_.spread(gains_, bins_);
  frame.multiply(bins_);
  frame.power(bins_);
  bands_.pool(bins_, sent);
  std::rotate(sent_.begin(), sent_.begin() + 1, sent_.end());
}

void Leveller::restart() {
  for (auto& frame : sent_) std::ranges::fill(frame, 0.0F);
  std::ranges::fill(went_in_, 0.0F);
  std::ranges::fill(came_out_, 0.0F);
}

}  // namespace partita::vocoder::live
