// Moving a sound's spectral envelope apart from its pitch.
#pragma once

#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder {

/// The window for measuring an envelope: it resolves a low voice's harmonics, and follows its
/// vowels.
inline constexpr double kEnvelopeSeconds = 0.0348;

/// Allocates nothing once built.
class EnvelopeShifter {
 public:
  static constexpr float kMostGain = 30;  ///< as deep as the valleys between a vowel's formants

  /// For Hann frames of `window` samples, in transforms of `size`.
  EnvelopeShifter(std::size_t size, std::size_t window, int rate);

  /// The gain of each bin that multiplies the frequencies of the envelope of `power` by `shift`.
  void gains(std::span<const float> power, float shift, std::span<float> out);
  /// The envelope itself, as the mean power of a bin.
  void envelope(std::span<const float> power, std::span<float> out);

 private:
  [[nodiscard]] float spacing_for(const Voicing& voicing, std::size_t bins) const;
  /// Measures the envelope at each multiple of `spacing` bins.
  void measure(std::span<const float> power, float spacing, bool harmonic);
  /// The log of the envelope's amplitude at `place` times the spacing.
  [[nodiscard]] float level_at(float place) const;
  /// How far what was measured is one high tone, from 0 to 1.
  [[nodiscard]] float lone_tone(float spacing_hz) const;
  /// Scales `gains_` so that they change the level by no more than the factor `allowed`.
  void keep_level(float allowed);

  VoicingReader voicing_;
  std::vector<float> powers_, peaks_, levels_, gains_;
};

/// Fades out the bins that reading at `speed` through `dsp::Interpolator` would alias.
void band_limit(double speed, std::span<float> gains);

}  // namespace partita::vocoder
