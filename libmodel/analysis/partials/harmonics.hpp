// The harmonics of a voice whose pitch moves, found along its fundamental.
#pragma once

#include "libmodel/analysis/partials/explanation.hpp"

namespace partita::partials {

/// Returns the notes of a contour. Where they are more than tracked peaks can follow,
/// adds a line for each stretch in which a harmonic stands out of the noise beside it
/// and is above the amplitude `floor`. A steady note is left to the tracker, which can tell its
/// lines from those of a chord around it.
[[nodiscard]] std::vector<Voice> explain_contour(Explanation& explanation, const Voice& contour,
                                                 double floor);

}  // namespace partita::partials
