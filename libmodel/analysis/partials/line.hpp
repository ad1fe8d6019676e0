// A partial while it is being fitted.
#pragma once

#include <algorithm>
#include <vector>

#include <partita/partials.hpp>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {

/// What lies around a line from one moment on.
struct Surroundings {
  double time = 0;
  float density = 0;  ///< of the noise, as mean square for each hertz
  float room_hz = 0;  ///< to the nearest neighbour
};

struct Line : Partial {
  std::vector<Surroundings> around;  ///< in order of time; never empty
  double height_db = 0;              ///< over the noise
  bool along_pitch = false;          ///< its harmonic number is known from how it was found
  bool proven = false;               ///< by more than its height over the floor
  bool in_series = false;            ///< its note has other harmonics too

  [[nodiscard]] const Surroundings& at(double when) const {
    return *(
        std::ranges::upper_bound(around.begin() + 1, around.end(), when, {}, &Surroundings::time) -
        1);
  }
};

[[nodiscard]] inline std::size_t first_knot_from(const Knots& line, double time) {
  return std::ranges::lower_bound(line.time, time - 1e-9) - line.time.begin();
}

[[nodiscard]] inline double highest_power(const Knots& line, double from, double to) {
  double power = 0;
  for (std::size_t k = first_knot_from(line, from); k < line.size() && line.time[k] <= to; ++k) {
    power = std::max(power, knot_power(line, k));
  }
  return power;
}

/// The time that a knot stands for: half of the pieces on its two sides.
[[nodiscard]] inline double seconds_at(const Knots& line, std::size_t knot) {
  return (line.time[std::min(knot + 1, line.size() - 1)] - line.time[knot - (knot > 0 ? 1 : 0)]) /
         2;
}

}  // namespace partita::partials
