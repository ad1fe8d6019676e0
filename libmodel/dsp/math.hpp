// Angles, levels and auditory scales.
#pragma once

#include <cmath>
#include <complex>
#include <numbers>

namespace partita::dsp {

using Complex = std::complex<float>;

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kTau = 2 * kPi;

/// The nearest whole number, for |x| below 2^51. Plain x86-64 has no instruction for it.
[[nodiscard]] inline double nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }
/// The same angle within [-pi, pi].
[[nodiscard]] inline double wrap(double angle) {
  return angle - kTau * nearest(angle * (1 / kTau));
}

template <class T>
[[nodiscard]] constexpr T square(T x) {
  return x * x;
}
/// |z|^2. `std::norm` takes a square root first.
template <class T>
[[nodiscard]] constexpr T power(std::complex<T> z) {
  return z.real() * z.real() + z.imag() * z.imag();
}

[[nodiscard]] inline double db_to_amplitude(double db) {
  return std::exp(db * 0.11512925464970229);
}
[[nodiscard]] inline double db_to_power(double db) { return db_to_amplitude(2 * db); }
/// Silence gives -300 dB.
[[nodiscard]] inline double power_to_db(double p) {
  return 4.342944819032518 * std::log(p + 1e-30);
}

/// Glasberg and Moore's count of auditory filters below `hz`.
[[nodiscard]] inline double hz_to_erb(double hz) { return 21.4 * std::log10(1 + 0.00437 * hz); }
[[nodiscard]] inline double erb_to_hz(double erb) {
  return (std::pow(10, erb / 21.4) - 1) / 0.00437;
}

}  // namespace partita::dsp
