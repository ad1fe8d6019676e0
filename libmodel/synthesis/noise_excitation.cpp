#include "libmodel/synthesis/noise_excitation.hpp"

#include <algorithm>

#include "libmodel/dsp/integers.hpp"

namespace partita::synthesis {
namespace {

constexpr double kHopSeconds = 0.0072;  // cells of 70 Hz: about an auditory filter at 400 Hz

/// The finaliser of SplitMix64.
std::uint64_t scramble(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

}  // namespace

NoiseExcitation::NoiseExcitation(int rate, std::uint64_t seed)
    : seed_(seed),
      hop_(dsp::fast_fft_size(std::max<std::size_t>(8, std::lround(kHopSeconds * rate)))),
      fft_(4 * hop_),
      window_(2 * hop_),
      twiddle_(hop_) {
  for (std::size_t n = 0; n < window_.size(); ++n) {
    window_[n] = std::sin(dsp::kPi * (n + 0.5) / window_.size()) / std::sqrt(2.0 * hop_);
  }
  for (std::size_t k = 0; k < hop_; ++k) {
    twiddle_[k] = std::polar(1.0, dsp::kPi * (k + 0.5) * (hop_ + 1) / (2 * hop_));
  }
}

std::uint64_t NoiseExcitation::signs(std::size_t channel, std::int64_t frame,
                                     std::size_t word) const {
  constexpr std::uint64_t kStep = 0x9e3779b97f4a7c15;
  constexpr std::uint64_t kEven = 0x5555555555555555;
  const std::uint64_t key = scramble(scramble(seed_ + kStep * frame) + kStep * (word + 1));
  const std::uint64_t pair = scramble(key + kStep * (channel / 2));
  if (channel % 2 == 0) return pair;
  // Of each two neighbours just one differs from the channel before, so that the two channels
  // are orthogonal in every small cell and a mixture of them is as even as either.
  const std::uint64_t flips = scramble(pair) & kEven;
  return pair ^ flips ^ ((flips ^ kEven) << 1);
}

void NoiseExcitation::fill(std::span<float> out, std::size_t channel, std::int64_t first) {
  std::ranges::fill(out, 0);
  const auto hop = static_cast<std::int64_t>(hop_);
  const auto count = static_cast<std::int64_t>(out.size());
  const auto spectrum = fft_.spectrum();
  const auto samples = fft_.samples();
  for (std::int64_t frame = dsp::floor_div(first, hop) - 1; frame * hop < first + count; ++frame) {
    std::ranges::fill(spectrum, 0);
    std::uint64_t bits = 0;
    for (std::size_t k = 0; k < hop_; ++k, bits >>= 1) {
      if (k % 64 == 0) bits = signs(channel, frame, k / 64);
      spectrum[2 * k + 1] = twiddle_[k] * static_cast<float>(1 - 2 * static_cast<int>(bits & 1));
    }
    fft_.inverse();
    const std::int64_t start = frame * hop - first;
    const std::int64_t stop = std::min(2 * hop, count - start);
    for (std::int64_t n = std::max<std::int64_t>(0, -start); n < stop; ++n) {
      out[start + n] += window_[n] * samples[n];
    }
  }
}

}  // namespace partita::synthesis
