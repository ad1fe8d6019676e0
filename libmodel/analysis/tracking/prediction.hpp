// Where a track is heading, and how well a peak continues it.
#pragma once

#include <span>

namespace partita::tracking {

struct TrackPoint {
  float hz = 0;
  float db = 0;
};

struct Limits {
  double max_jump_hz = 0;  // whichever of these two is wider applies
  double max_jump_ratio = 0;
  double max_rise_db = 0;
  double max_fall_db = 0;

  [[nodiscard]] double reach_hz(double hz) const;
};

/// How well `peak` continues a track heading for `predicted`: 1 is exact, 0 forbids the link.
/// Bartkowiak and Januszkiewicz, eq. 4-5, whose "min" must read "max".
[[nodiscard]] double match(TrackPoint predicted, TrackPoint peak, const Limits& limits);

/// The value `steps` frames after `history`, by linear prediction of its differences, so that a
/// glide continues as a vibrato does. A short history gives its last value.
[[nodiscard]] float predict(std::span<const float> history, std::size_t order,
                            std::size_t steps = 1);

}  // namespace partita::tracking
