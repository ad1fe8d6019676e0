// A straight line through weighted points, fitted as they come.
#pragma once

#include <algorithm>
#include <cmath>

namespace partita::dsp {

struct Trend {
  double total = 1e-300, mean_x = 0, mean_y = 0;
  double xx = 0, xy = 0, yy = 0;  ///< weighted sums of products, about the means

  void add(double x, double y, double weight) {
    const double dx = x - mean_x;
    const double dy = y - mean_y;
    total += weight;
    mean_x += weight / total * dx;
    mean_y += weight / total * dy;
    const double share = weight * (1 - weight / total);
    xx += share * dx * dx;
    xy += share * dx * dy;
    yy += share * dy * dy;
  }
  [[nodiscard]] double slope() const { return xx > 0 ? xy / xx : 0; }
  /// Of the points about the line.
  [[nodiscard]] double variance() const { return std::max(yy - slope() * xy, 0.0) / total; }
  /// How far the line rises over the points, were they spread evenly.
  [[nodiscard]] double rise() const { return slope() * std::sqrt(12 * xx / total); }
};

}  // namespace partita::dsp
