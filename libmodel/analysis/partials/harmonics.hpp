// The harmonics of a voice whose pitch moves, found along its fundamental.
#pragma once

#include "libmodel/analysis/partials/decomposition.hpp"
#include "libmodel/hearing/pitch.hpp"

namespace partita::partials {

/// Returns the voices that the segment's contours, and its notes within `range`, suggest. Moving or
/// slurred notes in a row are one voice, which gets a track for each stretch in which a harmonic
/// stands out of the noise beside it and is above the amplitude `floor`. Any other note is a voice
/// by itself, and is left to the tracker, which can tell its harmonics from those of a chord.
[[nodiscard]] std::vector<Voice> follow_pitches(Decomposition& decomposition, double floor,
                                                hearing::PitchRange range);

}  // namespace partita::partials
