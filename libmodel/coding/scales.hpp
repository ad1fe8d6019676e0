// What the integers of a stream stand for, in both directions.
#pragma once

#include <algorithm>
#include <span>

#include "libmodel/coding/layer_syntax.hpp"
#include "libmodel/dsp/gabor.hpp"

namespace partita::coding {

/// The nearest integer within `bounds`.
[[nodiscard]] inline Int rounded(double value, Bounds bounds) {
  return std::llround(std::clamp<double>(std::isnan(value) ? 0 : value, bounds.least, bounds.most));
}

/// Knots and noise frames lie on ticks.
inline constexpr double kTickSeconds = 0.001;
/// Levels count from this amplitude, in nepers.
inline constexpr double kLowestLevel = -20;
/// The rise that a marked band of an onset is given.
inline constexpr float kMarkedRiseDb = 20;
inline constexpr double kWarpSteps = 4096;
inline constexpr double kBandwidthSteps = 32;
inline constexpr double kVoiceStepsPerErb = 256;

[[nodiscard]] inline Int level_index(double amplitude, double step) {
  return amplitude > 0 ? rounded((std::log(amplitude) - kLowestLevel) / step, kLevelBounds) : 0;
}
[[nodiscard]] inline float level_value(Int index, double step) {
  return index == 0 ? 0 : std::exp(std::min(kLowestLevel + index * step, 32.0));
}

/// A transient's attack or decay, in sixteenths of an octave.
[[nodiscard]] inline Int span_index(double seconds) {
  return rounded(16 * std::log2(1 + seconds / 1e-5), {0, 560});
}
[[nodiscard]] inline double span_value(Int index) { return 1e-5 * (std::exp2(index / 16.0) - 1); }

[[nodiscard]] inline double erb_step(Int frequency_precision) {
  return std::exp2(-0.5 * frequency_precision);
}
[[nodiscard]] inline float erb_value(double erb) { return dsp::erb_to_hz(std::min(erb, 100.0)); }

/// The step of a noise frame's log-area ratios, and in nepers of its gain.
[[nodiscard]] inline double noise_step(Int precision) { return std::exp2(-0.25 * precision); }

/// A transient's envelope, and the step of its frequencies.
struct TransientScale {
  TransientScale(const QuantisedTransient& transient, Int rate);
  double attack, decay, hz_step;
  double samples;  ///< roughly the sum of its squared envelope
};

[[nodiscard]] dsp::GaborShape shape_of(const QuantisedAtom& atom);
void append_atom(Atoms& atoms, const QuantisedAtom& atom, std::span<const dsp::Complex> amplitudes,
                 double rate);

/// A step of version 2, as the root of an energy. They lie 2 dB apart.
[[nodiscard]] inline double step_value(Int step) { return std::exp2(step / 3.0); }
[[nodiscard]] inline Int step_index(double value) {
  return rounded(3 * std::log2(value), kStepBounds);
}

/// Each pair of channels to its sum and difference, keeping the energy. It is its own inverse.
void mix_pairs(std::span<dsp::Complex> parts);

/// The companding quantiser of one sinusoid's amplitudes. Its steps grow with the magnitude, since
/// a louder sound masks more.
class PhasorScale {
 public:
  struct Lead {
    std::complex<double> value, side_step;
  };

  /// `samples` is the sum of the sinusoid's squared envelope.
  PhasorScale(const Quantised& packet, Int step, double hz, double samples);

  [[nodiscard]] double radius(Int magnitude) const;
  /// The inverse of `radius`, not rounded.
  [[nodiscard]] double magnitude_of(double radius) const;
  [[nodiscard]] Lead lead(Int magnitude, Int phase) const;
  void restore(const QuantisedPhasor& phasor, std::span<dsp::Complex> amplitudes) const;
  /// The same, where the phasor's lead is known already.
  static void restore(const Lead& lead, const QuantisedPhasor& phasor,
                      std::span<dsp::Complex> amplitudes);

 private:
  [[nodiscard]] Lead exact_lead(Int magnitude, Int phase) const;

  Int version_;
  double companding_, offset_, unit_;
};

/// Follows the phase of a partial's first channel from knot to knot.
class PhaseTrack {
 public:
  /// The phase that the mean of the two frequencies leads to at the next knot.
  double advance(double time, double hz);
  void correct(double by) { phase_ += by; }
  [[nodiscard]] double phase() const { return phase_; }

 private:
  bool started_ = false;
  double time_ = 0, hz_ = 0, phase_ = 0;
};

}  // namespace partita::coding
