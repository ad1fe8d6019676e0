// The three bands of the multi-resolution analysis, and the two windows of each.
#pragma once

#include <array>

#include "libmodel/analysis/parameters.hpp"

namespace partita::peaks {

inline constexpr std::array<double, 4> kBandEdgesHz{20, 310, 2480, 20000};

/// A long window tells close tones apart; one a quarter as long follows vibrato and glides.
enum class Pace { kSteady, kAgile };

[[nodiscard]] inline std::size_t band_of(double hz) {
  return hz < kBandEdgesHz[1] ? 0 : hz < kBandEdgesHz[2] ? 1 : 2;
}

/// A Hann window separates tones three bins apart. Each band's is half as long as the last.
[[nodiscard]] inline double window_seconds(std::size_t band, Pace pace, const Settings& settings) {
  return 3 / settings[analysis::kResolution] / (1U << band) / (pace == Pace::kSteady ? 1 : 4);
}

}  // namespace partita::peaks
