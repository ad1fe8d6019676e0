// Where the harmonics of a stiff string lie.
#pragma once

#include <cmath>
#include <vector>

namespace partita::notes {

/// How many times its fundamental a harmonic's frequency is.
[[nodiscard]] inline double multiple_of(double stiffness, double harmonic) {
  return harmonic * std::sqrt((1 + stiffness * harmonic * harmonic) / (1 + stiffness));
}

/// The inverse: the place in the series, with a fraction, of a multiple of the fundamental.
[[nodiscard]] inline double harmonic_at(double stiffness, double multiple) {
  const double squared = multiple * multiple * (1 + stiffness);
  return std::sqrt(2 * squared / (1 + std::sqrt(1 + 4 * stiffness * squared)));
}

/// Those of the first `count` harmonics.
[[nodiscard]] inline std::vector<double> multiples_of(double stiffness, std::size_t count) {
  std::vector<double> multiples(count);
  for (std::size_t h = 0; h < count; ++h) multiples[h] = multiple_of(stiffness, h + 1);
  return multiples;
}

}  // namespace partita::notes
