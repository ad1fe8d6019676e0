// The tracks that tracked peaks give, each kept for its own prominence.
#pragma once

#include "libmodel/analysis/partials/decomposition.hpp"
#include "libmodel/analysis/peaks/multiresolution.hpp"

namespace partita::partials {

/// Tracks and merges the peaks of both windows, and adds the stretches of each track that are still
/// there to be explained, the surest first.
void add_tracked_peaks(Decomposition& decomposition, const peaks::Resolutions& peaks,
                       const analysis::TrackingStage& tracking, const Settings& settings);

}  // namespace partita::partials
