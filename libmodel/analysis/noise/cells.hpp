// Where the frames of the noise layer lie, and how far the window of each may reach.
#pragma once

#include <vector>

#include "libmodel/analysis/stages.hpp"

namespace partita::noise {

/// All in samples of the segment.
struct Cell {
  double centre = 0;
  double after = 0, before = 0;  ///< the onsets or ends on either side, which no window crosses
  bool brief = false;            ///< half as wide as the others, as it begins an onset
};

/// Cells about `hop` samples wide over the segment's own samples and two more on each side.
[[nodiscard]] std::vector<Cell> place_cells(const analysis::Segment& segment, double hop);

}  // namespace partita::noise
