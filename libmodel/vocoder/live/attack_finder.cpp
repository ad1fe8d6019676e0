#include "libmodel/vocoder/live/attack_finder.hpp"

#include <algorithm>

namespace partita::vocoder::live {

AttackFinder::AttackFinder(int rate)
    : block_(8 * std::max<Sample>(to_samples(0.0015 / 8, rate), 1)),
      stride_(std::max(rate / 40000, 1)),
      gap_(to_samples(0.035, rate)) {}

float AttackFinder::energy(const Chunk& input, Sample first, Sample count) const {
  std::array<float, 8> sums{};  // apart, so that the loop vectorises
  for (std::size_t c = 0; c < input.audio.channels(); ++c) {
    const float* x = input.audio[c].data() + (first - input.first);
    const auto bend = [&](Sample n) { return x[n] - 2 * x[n - stride_] + x[n - 2 * stride_]; };
    Sample n = 0;
    for (; n + 8 <= count; n += 8) {
      for (Sample lane = 0; lane < 8; ++lane) sums[lane] += dsp::square(bend(n + lane));
    }
    for (; n < count; ++n) sums[0] += dsp::square(bend(n));
  }
  float sum = 0;
  for (const float part : sums) sum += part;
  return sum;
}

std::optional<Sample> AttackFinder::next(const Chunk& input, Sample end) {
  constexpr float kRise = 4;
  while (scanned_ + block_ <= end) {
    std::shift_left(energies_.begin(), energies_.end(), 1);
    energies_.back() = energy(input, scanned_, block_);
    scanned_ += block_;
    // The blocks just before may hold the start of the attack.
    const float old = *std::max_element(energies_.begin(), energies_.end() - 3);
    if (scanned_ < allowed_ || !(energies_.back() > kRise * old + 1e-20F)) continue;
    const float clear = std::max(kRise * old, 0.05F * energies_.back()) / block_;
    Sample at = std::max<Sample>(scanned_ - 3 * block_, 0);
    while (at + 1 < scanned_ && energy(input, at, 1) < 2 * clear) ++at;
    allowed_ = at + gap_;
    return at;
  }
  return std::nullopt;
}

void AttackFinder::restart() {
  scanned_ = allowed_ = 0;
  energies_ = {};
}

}  // namespace partita::vocoder::live
