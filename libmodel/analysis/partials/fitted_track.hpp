// A partial while it is being fitted.
#pragma once

#include <algorithm>
#include <vector>

#include <partita/partials.hpp>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {

/// What lies around a track from one moment on.
struct Surroundings {
  double time = 0;
  float density = 0;       ///< of the noise, as mean square for each hertz
  float clearance_hz = 0;  ///< to the nearest neighbour
};

struct FittedTrack : Partial {
  std::vector<Surroundings> around;  ///< in order of time; never empty
  bool along_pitch = false;          ///< its harmonic number is known from how it was found
  bool proven = false;               ///< by more than its SNR over the floor
  bool in_series = false;            ///< its voice has other harmonics too

  [[nodiscard]] const Surroundings& at(double when) const {
    return *(
        std::ranges::upper_bound(around.begin() + 1, around.end(), when, {}, &Surroundings::time) -
        1);
  }
};

[[nodiscard]] inline std::size_t first_knot_from(const Knots& track, double time) {
  return std::ranges::lower_bound(track.time, time - 1e-9) - track.time.begin();
}

[[nodiscard]] inline double highest_power(const Knots& track, double from, double to) {
  double power = 0;
  for (std::size_t k = first_knot_from(track, from); k < track.size() && track.time[k] <= to; ++k) {
    power = std::max(power, knot_power(track, k));
  }
  return power;
}

/// The time that a knot stands for: half of the pieces on its two sides.
[[nodiscard]] inline double seconds_at(const Knots& track, std::size_t knot) {
  return (track.time[std::min(knot + 1, track.size() - 1)] -
          track.time[knot - (knot > 0 ? 1 : 0)]) /
         2;
}

}  // namespace partita::partials
