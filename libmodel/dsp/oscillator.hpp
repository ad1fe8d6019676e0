// A sinusoid with cubic phase and a smooth envelope: the kernel behind partials and their fitting.
#pragma once

#include <complex>
#include <span>

namespace partita::dsp {

/// Sample n is (amplitude + slope n) exp(growth n) cos(2 pi (p0 + p1 n + p2 n^2 + p3 n^3)).
struct Chirp {
  double p0 = 0, p1 = 0, p2 = 0, p3 = 0;  ///< turns
  double amplitude = 0, slope = 0, growth = 0;

  /// The same sinusoid, counted from `samples` later.
  [[nodiscard]] Chirp advanced(double samples) const;
};

/// Adds the chirp to `out`. The error is about 1e-7 of the amplitude, at any length.
void add_chirp(std::span<float> out, const Chirp& chirp);

/// The sums of x[n] conj(z[n]) and n x[n] conj(z[n]), where z is the chirp with exp(i phase) in
/// place of its cosine.
struct Moments {
  std::complex<double> plain, weighted;
};
[[nodiscard]] Moments correlate(std::span<const float> x, const Chirp& chirp);

}  // namespace partita::dsp
