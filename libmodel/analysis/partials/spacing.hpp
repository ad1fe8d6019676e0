// How closely a partial's knots may lie before its fit would take in a neighbour.
#pragma once

#include <span>
#include <vector>

#include <partita/partials.hpp>

namespace partita::partials {

/// `partial` with new knots from knot `first` on, for as many old knots as there are `counts`.
/// Those say how many spacings have gone by at each old knot.
[[nodiscard]] Knots evenly_spaced(const Knots& partial, std::size_t first,
                                  std::span<const double> counts);

/// Where the candidate partials lie, frame by frame.
class Neighbourhood {
 public:
  Neighbourhood(std::span<const Partial> partials, double hop, double nyquist);

  /// One of those partials on new knots, about 1.3 periods of its beat with the nearest neighbour
  /// apart, and at least `closest` seconds. An attack or a release at either end keeps its knots.
  [[nodiscard]] Knots respaced(const Knots& partial, double closest) const;

 private:
  struct Entry {
    float hz, power;
    const Knots* track;
  };
  [[nodiscard]] double room_hz(const Knots& partial, std::size_t knot) const;

  double hop_, nyquist_;
  std::vector<std::vector<Entry>> frames_;
};

}  // namespace partita::partials
