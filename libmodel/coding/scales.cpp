#include "libmodel/coding/scales.hpp"

#include <numbers>

namespace partita::coding {
namespace {

using Wide = std::complex<double>;

constexpr double kLoudest = 1e13;
constexpr Int kTabulatedMagnitudes = 24;

}  // namespace

TransientScale::TransientScale(const QuantisedTransient& transient, Int rate)
    : attack(span_value(transient.attack)),
      decay(span_value(std::max<Int>(transient.decay, 1))),
      hz_step(0.02 / (attack + decay)),
      samples(rate * decay * std::sqrt(0.25 + 3 * attack / decay)) {}

dsp::GaborShape shape_of(const QuantisedAtom& atom) {
  const auto length = static_cast<double>(Int{1} << atom.scale);
  if (atom.fine == std::array<Int, 3>{})
    return {static_cast<double>(atom.centre), length, atom.bin / length};
  return {atom.centre + atom.fine[0] * length / 64, length * std::exp2(atom.fine[2] / 32.0),
          std::abs(atom.bin + atom.fine[1] / 16.0) / length};
}

PhasorScale::PhasorScale(const Quantised& packet, Int step, double hz, double samples)
    : version_(packet.version),
      companding_(version_ == 1 ? 0.6 : 0.8),
      offset_(version_ == 1 ? 0 : 0.3),
      unit_(version_ == 1 ? std::exp2(packet.unit / 16.0) * std::cbrt(dsp::square(1 + hz / 230)) /
                                std::sqrt(samples)
                          : step_value(step) * std::sqrt(2 / samples)) {}

double PhasorScale::radius(Int magnitude) const {
  return std::min(unit_ * std::pow(magnitude + offset_, 1 / companding_), kLoudest);
}

PhasorScale::Lead PhasorScale::lead(Int magnitude, Int phase) const {
  // The encoder tries several for each atom, and nearly all are small.
  static const auto small = [] {
    const PhasorScale scale({}, 0, 0, 2);
    std::array<std::vector<Lead>, kTabulatedMagnitudes> leads;
    for (Int m = 1; m < std::ssize(leads); ++m) {
      for (Int turn = 0; turn < phase_count(scale.version_, m); ++turn)
        leads[m].push_back(scale.exact_lead(m, turn));
    }
    return leads;
  }();
  if (version_ == 1 || magnitude >= kTabulatedMagnitudes || unit_ > kLoudest / 1000)
    return exact_lead(magnitude, phase);
  return {unit_ * small[magnitude][phase].value, unit_ * small[magnitude][phase].side_step};
}

PhasorScale::Lead PhasorScale::exact_lead(Int magnitude, Int phase) const {
  const Wide value =
      std::polar(radius(magnitude), dsp::kTau * phase / phase_count(version_, magnitude));
  return {value, value / (companding_ * (magnitude + offset_))};
}

double PhasorScale::magnitude_of(double radius) const {
  return std::pow(radius / unit_, companding_) - offset_;
}

void PhasorScale::restore(const QuantisedPhasor& phasor, std::span<dsp::Complex> amplitudes) const {
  restore(lead(phasor.magnitude, phasor.phase), phasor, amplitudes);
}

void PhasorScale::restore(const Lead& lead, const QuantisedPhasor& phasor,
                          std::span<dsp::Complex> amplitudes) {
  const Int channels = std::ssize(amplitudes);
  const Int leading = phasor.lead - (phasor.lead < channels ? 0 : channels);
  for (Int c = 0, n = 0; c < channels; ++c) {
    amplitudes[c] = dsp::Complex(
        c == leading ? lead.value : lead.side_step * Wide(phasor.sides[n], phasor.sides[n + 1]));
    n += c == leading ? 0 : 2;
  }
  if (phasor.lead < channels) mix_pairs(amplitudes);
}

void mix_pairs(std::span<dsp::Complex> parts) {
  constexpr float kHalfPower = std::numbers::sqrt2_v<float> / 2;
  for (std::size_t c = 0; c + 1 < parts.size(); c += 2) {
    const dsp::Complex sum = parts[c] + parts[c + 1];
    parts[c + 1] = (parts[c] - parts[c + 1]) * kHalfPower;
    parts[c] = sum * kHalfPower;
  }
}

double PhaseTrack::advance(double time, double hz) {
  if (started_) phase_ = dsp::wrap(phase_ + dsp::kPi * (hz_ + hz) * (time - time_));
  started_ = true;
  time_ = time;
  hz_ = hz;
  return phase_;
}

}  // namespace partita::coding
