// All-pole spectral envelopes on a warped frequency axis.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "libmodel/dsp/fft.hpp"

namespace partita::dsp {

/// Nearer to 1, the top octaves would fall between two bands of an envelope.
inline constexpr double kMostWarp = 0.96;
/// Keeps every pole inside the unit circle.
inline constexpr double kLargestReflection = 0.99999;

/// Where the all-pass map with coefficient `warp` sends `angle`; both run from 0 to pi.
/// `-warp` gives the inverse.
[[nodiscard]] double warped_angle(double angle, double warp);

/// Converts between densities and the gain and reflection coefficients of a noise frame.
/// A density is 1 for white noise of RMS amplitude 1. A(z) = 1 + a1/z + ..., and the last
/// coefficient of each order is its reflection coefficient. Use one object in each thread.
class WarpedEnvelope {
 public:
  /// Densities are given at this many warped angles, evenly spaced from 0 to pi inclusive.
  static constexpr std::size_t kPoints = 257;

  explicit WarpedEnvelope(double warp);

  /// The envelope of a frame. It is valid until the next call.
  [[nodiscard]] std::span<const float> density(float gain, std::span<const float> reflection);
  /// The last result of `density` at the plain angle 2 pi hz / rate.
  [[nodiscard]] float at(double angle) const;

  /// Fits `reflection` to the densities of equally wide warped bands, and returns the gain.
  [[nodiscard]] float fit(std::span<const float> bands, std::span<float> reflection);

 private:
  /// Sets `density_` to 1 / |A|^2 and returns its mean over plain frequency.
  double evaluate(std::span<const float> reflection);

  double warp_;
  RealFft fft_;
  std::vector<float> density_, share_;
  std::vector<double> cosines_;  ///< [lag][band], for the last shape that `fit` saw
  std::size_t fitted_bands_ = 0;
};

}  // namespace partita::dsp
