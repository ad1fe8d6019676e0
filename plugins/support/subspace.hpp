// Damped exponentials from the shift invariance of a signal's subspace.
#pragma once

#include <complex>
#include <span>
#include <vector>

namespace partita::plugin {

/// Channels of equal length that share their poles.
struct Signals {
  std::size_t channels = 0, length = 0;
  std::vector<std::complex<double>> samples;  ///< [channel][sample]
};

/// The singular vectors of the channels' Hankel matrices, side by side.
class Subspace {
 public:
  Subspace(const Signals& signals, std::size_t rows);

  /// How many directions hold more than `power`, and more than `share` of the strongest one.
  /// A steady exponential's direction holds its squared magnitude, summed over channels.
  [[nodiscard]] std::size_t rank(double power, double share) const;
  /// The z of each term z^n, from the `order` strongest directions. None if that fails.
  [[nodiscard]] std::vector<std::complex<double>> poles(std::size_t order) const;

 private:
  std::size_t rows_;
  std::vector<double> powers_;                    ///< rising
  std::vector<std::complex<double>> directions_;  ///< a column for each
};

/// The least-squares a of each term a z^(n - origin), as [pole][channel]. None if that fails.
[[nodiscard]] std::vector<std::complex<double>> amplitudes(
    const Signals& signals, std::span<const std::complex<double>> poles, double origin);

}  // namespace partita::plugin
