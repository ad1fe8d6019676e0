// Positions in samples, which may be negative.
#pragma once

#include <cmath>
#include <cstdint>

namespace partita::dsp {

/// A position or a distance, in samples.
using Sample = std::int64_t;

[[nodiscard]] inline Sample to_samples(double seconds, int rate) {
  return std::llround(seconds * rate);
}

/// a / b rounded down, for positive b.
[[nodiscard]] constexpr std::int64_t floor_div(std::int64_t a, std::int64_t b) {
  return a / b - (a % b < 0 ? 1 : 0);
}

}  // namespace partita::dsp
