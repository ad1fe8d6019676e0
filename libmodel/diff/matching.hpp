// Pairs the parts of two models. Swapping the models swaps the pairs and changes nothing else.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "libmodel/model/components.hpp"

namespace partita::diff {

struct Match {
  std::size_t a = 0, b = 0;
};

struct Matching {
  std::vector<Match> pairs;
  std::vector<std::size_t> only_a, only_b;
};

/// Pairs equal fingerprints.
[[nodiscard]] Matching match_equal(std::span<const std::uint64_t> a,
                                   std::span<const std::uint64_t> b);

struct Reach {
  double cents = 100;
  double seconds = 0.01;  ///< added to both ends of each part, before overlap is measured
};

/// Pairs parts that overlap in time and are near in frequency, the most alike first.
[[nodiscard]] Matching match_near(std::span<const Component> a, std::span<const Component> b,
                                  const Reach& reach);

/// Cents above 1 Hz.
[[nodiscard]] double cents_of(double hz);

}  // namespace partita::diff
