// Neighbouring octaves meet through a half-band filter, whose even taps are zero but for the middle
// one. So even samples are only copied, and odd ones are filtered at the lower rate.
#include "libmodel/dsp/octaves.hpp"

#include <algorithm>
#include <array>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::dsp {
namespace {

constexpr Sample kHalfBandReach = 9;  // samples of the lower octave, on each side
constexpr double kFlatShare =
    0.35;  // of an octave's rate, which a filter of that reach keeps whole
constexpr double kLowestRate = 4000;  // Hz; lower, and the cost of each part outweighs its samples'
constexpr Sample kPairsAtOnce = 1024;  // stays in the first cache

/// The odd taps, which read a signal midway between two samples.
const std::array<float, 2 * kHalfBandReach>& midway_taps() {
  static const auto taps = [] {
    std::array<float, 2 * kHalfBandReach> made{};
    for (Sample n = 0; n < 2 * kHalfBandReach; ++n)
      made[n] = blackman_sinc(n - kHalfBandReach + 0.5, kHalfBandReach);
    return made;
  }();
  return taps;
}

/// Sample n of `high` lies on sample n / 2 + `shift` of `low`.
void add_doubled(std::span<const float> low, Sample shift, std::span<float> high) {
  std::array<float, kPairsAtOnce> odd{};
  const Sample pairs = std::ssize(high) / 2;
  for (Sample first = 0; first < pairs; first += kPairsAtOnce) {
    const Sample count = std::min(kPairsAtOnce, pairs - first);
    const auto even = low.subspan(first + shift);
    odd.fill(0);
    add_filtered(std::span(odd).first(count), low.subspan(first + shift + 1 - kHalfBandReach),
                 midway_taps());
    float* out = &high[2 * first];
    for (Sample n = 0; n < count; ++n) {
      out[2 * n] += even[n];
      out[2 * n + 1] += odd[n];
    }
  }
}

void halve(std::span<const float> high, Sample shift, std::span<float> low) {
  std::array<float, kPairsAtOnce + 4 * kHalfBandReach> padded{};
  std::ranges::fill(low, 0.0F);
  const Sample pairs = std::ssize(high) / 2;
  for (Sample first = 0; first < pairs; first += kPairsAtOnce) {
    const Sample count = std::min(kPairsAtOnce, pairs - first);
    if (count < kPairsAtOnce) padded.fill(0);
    const float* in = &high[2 * first];
    float* even = &low[first + shift];
    for (Sample n = 0; n < count; ++n) {
      even[n] += 0.5F * in[2 * n];
      padded[2 * kHalfBandReach - 1 + n] = 0.5F * in[2 * n + 1];
    }
    add_filtered(low.subspan(first + shift + 1 - kHalfBandReach, count + 2 * kHalfBandReach - 1),
                 padded, midway_taps());
  }
}

}  // namespace

Octaves::Octaves(int rate, std::size_t channels, Sample first, Sample end) : rate_(rate) {
  for (double own = rate; octaves_.empty() || own >= kLowestRate; own /= 2) {
    first = floor_div(first, 2);
    end = floor_div(end + 1, 2);
    octaves_.push_back({Audio(static_cast<int>(own), channels, 2 * (end - first)), 2 * first});
    first -= kHalfBandReach;
    end += kHalfBandReach;
  }
}

std::size_t Octaves::lowest_with(double hz) const {
  std::size_t octave = 0;
  while (octave + 1 < size() && hz <= kFlatShare * rate(octave + 1)) ++octave;
  return octave;
}

void Octaves::merge() {
  for (std::size_t c = 0; c < octaves_[0].audio.channels(); ++c) {
    for (std::size_t n = size() - 1; n > 0; --n)
      add_doubled(octaves_[n].audio[c], shift(n), octaves_[n - 1].audio[c]);
    for (std::size_t n = 1; n < size(); ++n)
      halve(octaves_[n - 1].audio[c], shift(n), octaves_[n].audio[c]);
  }
}

Octaves Octaves::lowered(std::size_t octave) && {
  for (std::size_t n = 1; n <= octave; ++n) {
    for (std::size_t c = 0; c < octaves_[0].audio.channels(); ++c) {
      halve(octaves_[n - 1].audio[c], shift(n), octaves_[n].audio[c]);
    }
  }
  octaves_.erase(octaves_.begin(), octaves_.begin() + static_cast<Sample>(octave));
  rate_ = rate(octave);
  return std::move(*this);
}

void Octaves::clear() {
  for (Chunk& octave : octaves_) {
    for (std::size_t c = 0; c < octave.audio.channels(); ++c)
      std::ranges::fill(octave.audio[c], 0.0F);
  }
}

}  // namespace partita::dsp
