#include "libmodel/analysis/atoms/weights.hpp"

#include <array>
#include <bit>

#include "libmodel/dsp/vectors.hpp"

namespace partita::atoms {
namespace {

// The share of an atom's gain that counts. The noise layer would have achieved the rest.
constexpr float kCountedGain = 0.5F;
// The shares of a Hann window's energy that lie 0, 1, 2 ... bins to each side of its frequency.
constexpr std::array<float, 7> kLeak{0.6F, 0.195F, 0.006F, 1.5e-4F, 1.6e-5F, 4e-6F, 1.2e-6F};

}  // namespace

void AtomWeights::operator()(std::size_t scale, std::int64_t centre, std::span<float> weights) {
  const std::size_t length = scales_[scale].length;
  if (length <= masking_.hop) {
    // So short an atom lies whole in several frames, and the quietest of them hears it most. Ahead
    // of an attack, that is how the atoms that cancel pre-echo are found.
    const double place = 1.0 * (centre - masking_.first) / masking_.hop;
    const std::size_t first = masking_.frame_at(centre - 1.5 * masking_.hop);
    std::ranges::fill(weights, 0.0F);
    for (std::size_t frame = first; frame < first + rows_.size(); ++frame) {
      const double window = dsp::square(std::cos(dsp::kPi * (place - frame) / rows_.size()));
      dsp::add_scaled(weights, row(frame, length).first(weights.size()),
                      dsp::square(window) / (dsp::kHannEnergy * rows_.size()));
    }
    return;
  }
  const std::span<const float> own = row(masking_.frame_at(centre), length);
  const int finer = std::countr_zero(std::max(length / masking_.size, std::size_t{1}));
  for (std::size_t k = 0; k < weights.size(); ++k)
    weights[k] = own[(k + (1 << finer) / 2) >> finer];
}

std::span<const float> AtomWeights::row(std::size_t frame, std::size_t length) {
  Row& row = rows_[frame % rows_.size()];
  if (row.frame == frame && row.length == length) return row.weights;
  row.frame = frame_ = frame;
  row.length = length_ = length;
  average(masking_.costs, costs_);
  average(masking_.weights, row.weights);
  for (std::size_t k = 0; k < costs_.size(); ++k)
    row.weights[k] = kCountedGain / (row.weights[k] * costs_[k] * costs_[k]);
  return row.weights;
}

void AtomWeights::average(const hearing::FramePlane& plane, std::vector<float>& means) {
  means.assign(masking_.bins, 0);
  const auto reach = static_cast<std::int64_t>(length_ / masking_.hop / 2);
  const auto share = [&](std::int64_t n) {
    return dsp::square(dsp::square(std::cos(dsp::kPi * n * masking_.hop / length_)));
  };
  if (shares_.size() != 2 * static_cast<std::size_t>(reach) + 1) {
    shares_.clear();
    double sum = 0;
    for (std::int64_t n = -reach; n <= reach; ++n) sum += shares_.emplace_back(share(n));
    for (float& value : shares_) value /= sum;
  }
  for (std::int64_t n = -reach; n <= reach; ++n)
    dsp::add_scaled(means, {plane[frame_ + n], masking_.bins}, shares_[n + reach]);
  for (std::size_t size = masking_.size; size > length_; size /= 2) {
    const std::size_t last = size / 4;
    spare_.resize(last + 1);
    for (std::size_t k = 1; k < last; ++k)
      spare_[k] = 0.5F * means[2 * k] + 0.25F * (means[2 * k - 1] + means[2 * k + 1]);
    spare_.front() = 0.5F * (means[0] + means[1]);
    spare_.back() = 0.5F * (means[2 * last] + means[2 * last - 1]);
    std::swap(means, spare_);
  }
  if (length_ > masking_.size) return;
  constexpr std::size_t kReach = kLeak.size() - 1;
  spare_.assign(means.rend() - 1 - kReach, means.rend() - 1);
  spare_.insert(spare_.end(), means.begin(), means.end());
  spare_.insert(spare_.end(), means.rbegin() + 1, means.rbegin() + 1 + kReach);
  for (std::size_t k = 0; k < means.size(); ++k) {
    float mean = kLeak[0] * spare_[k + kReach];
    for (std::size_t n = 1; n <= kReach; ++n)
      mean += kLeak[n] * (spare_[k + kReach - n] + spare_[k + kReach + n]);
    means[k] = mean;
  }
}

}  // namespace partita::atoms
