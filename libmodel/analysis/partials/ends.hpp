// Where a track begins and ends.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// Gives a track its ends: where its channel falls silent, or a nearby onset or edge of the
/// recording, or else a fade of `fade` seconds. It may be drawn back by `reach` seconds to a start.
void close_ends(Knots& track, const analysis::Segment& segment, double reach, double fade);

}  // namespace partita::partials
