// Fits the harmonics of a voice along its fundamental, and labels steady ones.
#pragma once

#include <partita/partials.hpp>

#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// One partial for each harmonic that stands out of `remainder`, from which each is subtracted.
/// The low harmonics refine `voice` for the high ones, which move too fast for peaks to follow.
[[nodiscard]] std::vector<Partial> fit_harmonics(Voice& voice, const analysis::Segment& segment,
                                                 Audio& remainder, double floor);

/// Adds a voice for each group of three or more partials that begin together, have no voice yet,
/// and are whole multiples of the lowest.
void group_steady_harmonics(std::vector<Partial>& partials, std::vector<Voice>& voices);

}  // namespace partita::partials
