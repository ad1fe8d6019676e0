#include "libmodel/coding/encoder/phasor_choice.hpp"

#include <partita/limits.hpp>

namespace partita::coding {
namespace {

constexpr float kUnbalanced = 1e-3F;  // of the other channel's power: under what a step can hold
constexpr float kSideBits = 0.7F, kSideOctaveBits = 1.7F;  // as measured in streams
constexpr Int kVersion = Header{}.version;
// The first pair's sum is the reference, unless another channel has this much more power.
constexpr float kLeadBias = 2;
constexpr int kMostDescents = 2;  // a third hardly ever moves

/// Uninitialised stack space for one amplitude in each channel.
class AmplitudeBuffer {
 public:
  explicit AmplitudeBuffer(std::size_t channels) : channels_(channels) {}  // NOLINT(*-member-init)
  [[nodiscard]] std::span<dsp::Complex> span() {
    return {reinterpret_cast<dsp::Complex*>(values_.data()), channels_};
  }

 private:
  std::array<float, 2 * limits::kMaxChannels> values_;
  std::size_t channels_;
};

/// Whether mid/side quantisation would leak sound into a channel that is far quieter than its pair.
bool has_unbalanced_pair(std::span<const dsp::Complex> amplitudes) {
  for (std::size_t c = 0; c + 1 < amplitudes.size(); c += 2) {
    const float left = dsp::power(amplitudes[c]);
    const float right = dsp::power(amplitudes[c + 1]);
    if (std::min(left, right) < kUnbalanced * std::max(left, right)) return true;
  }
  return false;
}

float log2_of(Int n) {
  static const auto table = [] {
    std::array<float, 256> made{};
    for (std::size_t m = 1; m < made.size(); ++m) made[m] = std::log2(m);
    return made;
  }();
  return n < std::ssize(table) ? table[n] : std::log2(static_cast<float>(n));
}

}  // namespace

void set_nearest(QuantisedPhasor& phasor, const PhasorScale& scale,
                 std::span<const dsp::Complex> amplitudes) {
  AmplitudeBuffer buffer(amplitudes.size());
  const auto parts = buffer.span();
  std::ranges::copy(amplitudes, parts.begin());
  const bool stays_apart = has_unbalanced_pair(amplitudes);
  if (!stays_apart) mix_pairs(parts);
  phasor.lead = 0;
  float loudest = kLeadBias * dsp::power(parts[0]);
  for (std::size_t c = 1; c < parts.size(); ++c) {
    if (dsp::power(parts[c]) <= loudest) continue;
    loudest = dsp::power(parts[c]);
    phasor.lead = static_cast<Int>(c);
  }
  const dsp::Complex lead = parts[phasor.lead];
  phasor.magnitude =
      rounded(scale.magnitude_of(std::sqrt(dsp::power<double>(lead))), kMagnitudeBounds);
  const Int steps = phase_count(kVersion, phasor.magnitude);
  phasor.phase = (rounded(std::arg(lead) / dsp::kTau * steps, {-steps, steps}) + steps) % steps;
  phasor.sides.resize(2 * parts.size() - 2);
  if (parts.size() == 1) return;
  const std::complex<double> step = scale.lead(phasor.magnitude, phasor.phase).side_step;
  for (std::size_t c = 0, n = 0; c < parts.size(); ++c) {
    if (static_cast<Int>(c) == phasor.lead) continue;
    const auto side = std::complex<double>(parts[c]) * std::conj(step) / dsp::power(step);
    phasor.sides[n++] = rounded(side.real(), kSideBounds);
    phasor.sides[n++] = rounded(side.imag(), kSideBounds);
  }
  if (stays_apart) phasor.lead += std::ssize(parts);
}

float bits_of(const QuantisedPhasor& phasor) {
  float bits = log2_of(phasor.magnitude) + log2_of(phase_count(kVersion, phasor.magnitude));
  for (const Int side : phasor.sides)
    bits += kSideBits + kSideOctaveBits * log2_of(1 + std::abs(side));
  return bits;
}

float improve(QuantisedPhasor& phasor, const PhasorScale& scale, std::span<const dsp::Complex> now,
              std::span<const ChangeCost> costs, float lambda) {
  AmplitudeBuffer buffer(now.size());
  const auto amplitudes = buffer.span();
  PhasorScale::Lead lead = scale.lead(phasor.magnitude, phasor.phase);
  float least = HUGE_VALF;
  const auto is_better = [&](const PhasorScale::Lead& tried) {
    PhasorScale::restore(tried, phasor, amplitudes);
    float cost = lambda * bits_of(phasor);
    for (std::size_t c = 0; c < now.size(); ++c) cost += costs[c].at(amplitudes[c] - now[c]);
    if (!(cost < least)) return false;
    least = cost;
    lead = tried;
    return true;
  };
  const auto move_lead = [&](Int magnitude, Int turn) {
    if (magnitude < kMagnitudeBounds.least || magnitude > kMagnitudeBounds.most) return false;
    const Int steps = phase_count(kVersion, magnitude);
    const Int before = phase_count(kVersion, phasor.magnitude);
    const Int phase = ((2 * phasor.phase * steps + before) / (2 * before) + turn + steps) % steps;
    const Int old_magnitude = std::exchange(phasor.magnitude, magnitude);
    if (!is_better(scale.lead(magnitude, phase))) return phasor.magnitude = old_magnitude, false;
    return phasor.phase = phase, true;
  };
  const auto move_side = [&](Int& side, Int by) {
    side += by;
    if (std::abs(side) <= kSideBounds.most && is_better(lead)) return true;
    return side -= by, false;
  };
  is_better(lead);
  for (int round = 0; round < kMostDescents; ++round) {
    const float before = least;
    for (Int& side : phasor.sides) (void)(move_side(side, 1) || move_side(side, -1));
    (void)(move_lead(phasor.magnitude - 1, 0) || move_lead(phasor.magnitude + 1, 0));
    (void)(move_lead(phasor.magnitude, 1) || move_lead(phasor.magnitude, -1));
    if (least == before) break;
  }
  return least - lambda * bits_of(phasor);
}

}  // namespace partita::coding
