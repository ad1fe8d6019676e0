// Joins broken tracks and absorbs doubled ones (Bartkowiak and Januszkiewicz, section III.D).
#pragma once

#include <partita/partials.hpp>

#include "libmodel/analysis/tracking/prediction.hpp"

namespace partita::tracking {

/// How a neighbour lies in time against the current track.
enum class Neighbour {
  kEarlierApart,
  kEarlierOverlapping,
  kEarlierCovering,
  kLaterShorter,
  kLaterOverlapping,
  kLaterApart
};

[[nodiscard]] Neighbour classify(const Knots& current, const Knots& other);

/// The knots of `tracks` lie on frames `hop` seconds apart.
void merge(std::vector<Knots>& tracks, double hop, const Limits& limits);

}  // namespace partita::tracking
