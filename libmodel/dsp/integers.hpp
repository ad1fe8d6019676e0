// Integer arithmetic on positions that may be negative.
#pragma once

#include <cstdint>

namespace partita::dsp {

/// a / b rounded down, for positive b.
[[nodiscard]] constexpr std::int64_t floor_div(std::int64_t a, std::int64_t b) {
  return a / b - (a % b < 0 ? 1 : 0);
}

}  // namespace partita::dsp
