// All of a note that is no tone: breath, bow and strike. It is a spectral envelope, which a key
// transposes, on an excitation that is either the recording's own or synthesis's white noise.
#pragma once

#include <partita/audio.hpp>

#include "libmodel/player/patch.hpp"

namespace partita::player {

/// Window n has its centre on frame `n * kNoiseHop`.
[[nodiscard]] NoiseTable noise_of(const Audio& remainder, double fundamental_hz);

/// Adds the noise at `frame` to the power about each harmonic, on the scale of `Tone::power`.
void add_noise_power(const Patch& patch, int frame, std::span<double> by_harmonic);

/// How one side's noise is to sound in one window.
struct NoiseVoicing {
  std::size_t window = 0;
  float weight = 1, ratio = 1;
  float own = 0;                 ///< the amplitude of the recording's excitation, from 0 to 1
  std::span<const float> gains;  ///< by harmonic
};

/// Serves all voices in turn. Allocates nothing once built.
class NoiseShaper {
 public:
  explicit NoiseShaper(int rate);

  /// Begins a window. Successive values of `place` give successive white noise.
  void begin(std::size_t channels, std::size_t place);
  void add(const Patch& patch, const NoiseVoicing& voicing);
  /// Moves `sum`, which is a window long, on by half of that, and adds the window to it.
  void finish(Audio& sum);

 private:
  [[nodiscard]] std::span<const dsp::Complex> white(std::size_t channel) const;

  std::vector<float> window_;
  dsp::RealFft fft_;
  std::vector<dsp::Complex> white_;  // [window][bin]
  dsp::Spectra spectra_;
  std::vector<float> source_, envelope_;
  std::size_t channels_ = 1, place_ = 0;
};

}  // namespace partita::player
