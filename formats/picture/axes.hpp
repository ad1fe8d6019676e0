// The frame, ticks and labels of a plot of log frequency over time.
#pragma once

#include "formats/picture/canvas.hpp"

namespace partita::formats::picture {

/// Where a view lies on the page.
struct Axes {
  Box box;
  View view;

  /// Both stay near the page, because Cairo's coordinates overflow far from it.
  [[nodiscard]] double x(double time) const;
  [[nodiscard]] double y(double hz) const;
};

inline constexpr double kLabelSize = 10;  ///< points: legible in print

void draw_grid(const Canvas& canvas, const Axes& axes);
void draw_frame(const Canvas& canvas, const Axes& axes, bool with_time_labels);

}  // namespace partita::formats::picture
