#include "libmodel/vocoder/live/attack_finder.hpp"

#include <algorithm>

namespace partita::vocoder::live {
namespace {

constexpr double kBlockSeconds = 0.0015;  // about as long as a sharp attack takes to rise
constexpr double kGapSeconds = 0.035;     // closer attacks are heard as one
constexpr int kStrideRate = 40000;   // Hz: higher rates skip samples, so as to weigh bands alike
constexpr float kStartShare = 0.05;  // of a block's energy, at which its attack has begun

}  // namespace

AttackFinder::AttackFinder(int rate)
    : block_(8 * std::max<Sample>(to_samples(kBlockSeconds / 8, rate), 1)),
      stride_(std::max(rate / kStrideRate, 1)),
      gap_(to_samples(kGapSeconds, rate)) {}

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
  constexpr float kRise = 4;  // in energy: more than noise does by chance
  while (scanned_ + block_ <= end) {
    std::shift_left(energies_.begin(), energies_.end(), 1);
    energies_.back() = energy(input, scanned_, block_);
    scanned_ += block_;
    // The blocks just before may hold the start of the attack.
    const float old = *std::max_element(energies_.begin(), energies_.end() - 3);
    if (scanned_ < allowed_ || !(energies_.back() > kRise * old + 1e-20F)) continue;
    const float clear = std::max(kRise * old, kStartShare * energies_.back()) / block_;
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
