#include "libmodel/coding/scales.hpp"

#include <numbers>

#include "libmodel/model/limits.hpp"

namespace partita::coding {
namespace {

using Wide = std::complex<double>;
using Parts = std::array<Wide, limits::kMaxChannels>;

constexpr double kCompanding = 0.6;
constexpr double kLoudest = 1e13;
// An encoder keeps to the first channel's sum unless another part has this much more power.
constexpr double kLeadBias = 2;
// A side is rounded toward zero by this share of a step, which saves more bits than it costs.
constexpr double kDeadZone = 0.15;

/// Each pair to its sum and difference, keeping the energy. It is its own inverse.
void mix_pairs(Parts& parts, std::size_t channels) {
  constexpr double kHalfPower = std::numbers::sqrt2 / 2;
  for (std::size_t c = 0; c + 1 < channels; c += 2) {
    const Wide sum = parts[c] + parts[c + 1];
    parts[c + 1] = (parts[c] - parts[c + 1]) * kHalfPower;
    parts[c] = sum * kHalfPower;
  }
}

/// Rounding a sum and a difference would put sound into a silent channel.
bool has_lopsided_pair(std::span<const dsp::Complex> amplitudes) {
  constexpr float kSilentShare = 1e-6F;  // of the other's power: finer than any step
  for (std::size_t c = 0; c + 1 < amplitudes.size(); c += 2) {
    const float left = dsp::power(amplitudes[c]);
    const float right = dsp::power(amplitudes[c + 1]);
    if (std::min(left, right) < kSilentShare * std::max(left, right)) return true;
  }
  return false;
}

}  // namespace

TransientScale::TransientScale(const QuantisedTransient& transient, Int rate)
    : attack(span_value(transient.attack)),
      decay(span_value(std::max<Int>(transient.decay, 1))),
      hz_step(0.02 / (attack + decay)),
      samples(rate * decay * std::sqrt(0.25 + 3 * attack / decay)) {}

dsp::GaborShape shape_of(const QuantisedAtom& atom) {
  const double length = std::ldexp(1.0, atom.scale);
  return {atom.centre + atom.fine[0] * length / 64, length * std::exp2(atom.fine[2] / 32.0),
          std::abs(atom.bin + atom.fine[1] / 16.0) / length};
}

PhasorScale::PhasorScale(Int unit, double hz, double samples)
    : least_(std::exp2(unit / 16.0) * std::cbrt(dsp::square(1 + hz / 230)) / std::sqrt(samples)) {}

double PhasorScale::radius(double magnitude) const {
  return std::min(least_ * std::pow(magnitude, 1 / kCompanding), kLoudest);
}

Phasor PhasorScale::quantise(std::span<const dsp::Complex> amplitudes) const {
  Parts parts;
  std::ranges::copy(amplitudes, parts.begin());
  const bool stays_apart = has_lopsided_pair(amplitudes);
  if (!stays_apart) mix_pairs(parts, amplitudes.size());
  Phasor phasor;
  double loudest = kLeadBias * dsp::power(parts[0]);
  for (std::size_t c = 1; c < amplitudes.size(); ++c) {
    if (dsp::power(parts[c]) <= loudest) continue;
    loudest = dsp::power(parts[c]);
    phasor.lead = static_cast<Int>(c);
  }
  const Wide lead = parts[phasor.lead];
  phasor.magnitude =
      rounded(std::pow(std::abs(lead) / least_, kCompanding) - 0.05, kMagnitudeBounds);
  const Int steps = 4 * phasor.magnitude;
  phasor.phase = (rounded(std::arg(lead) / dsp::kTau * steps, {-steps, steps}) + steps) % steps;
  const Wide step = std::polar(radius(phasor.magnitude) / (kCompanding * phasor.magnitude),
                               dsp::kTau * phasor.phase / steps);
  for (std::size_t c = 0; c < amplitudes.size(); ++c) {
    if (static_cast<Int>(c) == phasor.lead) continue;
    const Wide side = parts[c] * std::conj(step) / dsp::power(step);
    for (const double x : {side.real(), side.imag()}) {
      phasor.sides.push_back(rounded(x - std::copysign(kDeadZone, x), kSideBounds));
    }
  }
  if (stays_apart) phasor.lead += std::ssize(amplitudes);
  return phasor;
}

void PhasorScale::restore(const Phasor& phasor, std::span<dsp::Complex> amplitudes) const {
  const Wide lead =
      std::polar(radius(phasor.magnitude), dsp::kTau * phasor.phase / (4 * phasor.magnitude));
  Parts parts;
  for (std::size_t c = 0, n = 0; c < amplitudes.size(); ++c) {
    parts[c] = lead;
    if (static_cast<Int>(c) == phasor.lead % std::ssize(amplitudes)) continue;
    parts[c] *= Wide(phasor.sides[n], phasor.sides[n + 1]) / (kCompanding * phasor.magnitude);
    n += 2;
  }
  if (phasor.lead < std::ssize(amplitudes)) mix_pairs(parts, amplitudes.size());
  for (std::size_t c = 0; c < amplitudes.size(); ++c) amplitudes[c] = dsp::Complex(parts[c]);
}

double PhaseTrack::advance(double time, double hz) {
  if (started_) phase_ = dsp::wrap(phase_ + dsp::kPi * (hz_ + hz) * (time - time_));
  started_ = true;
  time_ = time;
  hz_ = hz;
  return phase_;
}

}  // namespace partita::coding
