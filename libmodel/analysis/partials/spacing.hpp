// How closely a track's knots may lie before its fit would take in a neighbour.
#pragma once

#include <vector>

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/analysis/partials/remainder.hpp"

namespace partita::partials {

/// Where the candidate tracks lie, frame by frame.
class Neighbourhood {
 public:
  Neighbourhood(const Remainder& sound, double hop);

  /// A track that is not surely `resolved` may be the side band of another that wanders, and is no
  /// neighbour of those close to it.
  void add(const Knots& track, bool resolved);
  /// The distance to the nearest neighbour. What lies within `own_hz` is the track itself.
  [[nodiscard]] double clearance_hz(const Knots& track, std::size_t knot, double own_hz) const;
  /// Whether most of a track lies far under a neighbour. It then only mends that one's fit.
  [[nodiscard]] bool masks(const Knots& track) const;

 private:
  struct Entry {
    float hz, power;
    bool resolved;
  };
  [[nodiscard]] std::size_t frame_at(double time) const;

  double hop_, nyquist_;
  std::vector<std::vector<Entry>> frames_;
};

/// A little over one period of the beat with a neighbour that is `room_hz` away.
[[nodiscard]] double closest_spacing(double clearance_hz);

/// The same for a neighbour at the edge of the auditory filter at `hz`. What lies beyond is heard
/// apart, like the thump of a hammer under a string.
[[nodiscard]] double smoothest_spacing(double hz);

/// A track on new knots, that many seconds apart where it has the clearance. A fade at either end
/// keeps its knots.
[[nodiscard]] Knots respaced(const FittedTrack& track, double spacing, double attack_spacing);

}  // namespace partita::partials
