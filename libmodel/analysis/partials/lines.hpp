// The lines that tracked peaks give, each kept for its own evidence.
#pragma once

#include "libmodel/analysis/partials/explanation.hpp"
#include "libmodel/analysis/peaks/multiresolution.hpp"

namespace partita::partials {

/// Tracks and merges the peaks of both windows, and adds the stretches of each track that are still
/// there to be explained, the surest first.
void explain_peaks(Explanation& explanation, const peaks::Resolutions& peaks,
                   const analysis::TrackingStage& tracking, const Settings& settings);

}  // namespace partita::partials
