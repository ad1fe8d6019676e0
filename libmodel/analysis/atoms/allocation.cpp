#include "libmodel/analysis/atoms/allocation.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace partita::atoms {
namespace {

// For two bins of one frame, as a pursuit of recordings takes them.
constexpr double kAtomsPerDoubling = 0.1;

/// How many bins have a distortion with each binary exponent.
using Histogram = std::array<float, 256>;

std::vector<Histogram> histograms_of(const hearing::MaskingModel& masking) {
  std::vector<Histogram> histograms(masking.frames);
  std::vector<float> distortion(masking.frames);
  // Neighbouring bins of a Hann window say much the same.
  for (std::size_t k = 0; k < masking.bins; k += 2) {
    std::ranges::fill(distortion, 0);
    for (const auto& channel : masking.channels) {
      const float *real = channel.error.real[k], *imaginary = channel.error.imaginary[k];
      const float* weight = channel.weight[k];
      for (std::size_t f = 0; f < masking.frames; ++f)
        distortion[f] += weight[f] * (real[f] * real[f] + imaginary[f] * imaginary[f]);
    }
    for (std::size_t f = 0; f < masking.frames; ++f)
      ++histograms[f][(std::bit_cast<std::uint32_t>(distortion[f]) >> 23U) & 255U];
  }
  return histograms;
}

/// The atoms that a pair of bins takes in one frame, when the search stops at exponent `level`.
Histogram atoms_at(double level) {
  Histogram atoms{};
  for (std::size_t n = 1; n < atoms.size(); ++n)
    atoms[n] = kAtomsPerDoubling * std::log2(1 + std::exp2(1.5 * (n - level)));
  return atoms;
}

double count_of(const Histogram& bins, const Histogram& atoms) {
  return std::inner_product(bins.begin(), bins.end(), atoms.begin(), 0.0);
}

}  // namespace

Allocation::Allocation(const hearing::MaskingModel& masking, std::int64_t from, std::int64_t to,
                       double count)
    : masking_(masking) {
  const std::vector<Histogram> histograms = histograms_of(masking);
  Histogram all{};
  for (std::size_t f = masking.frame_at(from); f <= masking.frame_at(to); ++f)
    std::ranges::transform(all, histograms[f], all.begin(), std::plus{});
  double low = 0;
  double high = all.size();
  while (high - low > 0.1) {
    const double level = (low + high) / 2;
    (count_of(all, atoms_at(level)) > count ? low : high) = level;
  }
  const Histogram atoms = atoms_at(low);
  for (const Histogram& bins : histograms) counts_.push_back(count_of(bins, atoms) + 1e-9);
  const double scale = count / between(from, to);
  for (double& share : counts_) share *= scale;
}

double Allocation::between(std::int64_t from, std::int64_t to) const {
  return std::accumulate(&counts_[masking_.frame_at(from)], &counts_[masking_.frame_at(to)] + 1,
                         0.0);
}

}  // namespace partita::atoms
