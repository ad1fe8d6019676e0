// The three bands of the multi-resolution analysis, and the two windows of each.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "libmodel/analysis/parameters.hpp"

namespace partita::peaks {

inline constexpr std::array<double, 4> kBandEdgesHz{20, 310, 2480, HUGE_VAL};

/// A long window resolves close tones; one a quarter as long follows vibrato and glides.
enum class Pace { kSteady, kAgile };

[[nodiscard]] inline std::size_t band_of(double hz) {
  return hz < kBandEdgesHz[1] ? 0 : hz < kBandEdgesHz[2] ? 1 : 2;
}

/// A Hann window separates tones three bins apart. Each band's is half as long as the last. None is
/// shorter than the default's short window, below which the harmonics of a voice run together.
[[nodiscard]] inline double window_seconds(std::size_t band, Pace pace, const Settings& settings) {
  constexpr double kLongOverShort = 4;
  const double hz = settings[analysis::kResolution] * (pace == Pace::kSteady ? 1 : kLongOverShort);
  return 3 / std::min(hz, kLongOverShort * analysis::kResolution.default_value) / (1U << band);
}

}  // namespace partita::peaks
