// How closely a partial's knots may lie before its fit would take in a neighbour.
#pragma once

#include <span>
#include <vector>

#include <partita/partials.hpp>

namespace partita::partials {

/// A harmonic of `voice` on new knots, a little over one period apart, and at least `closest`
/// seconds. An attack or a release at either end keeps its knots.
[[nodiscard]] Knots spaced_by_periods(const Knots& harmonic, const Voice& voice, double closest);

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
