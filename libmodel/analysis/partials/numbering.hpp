// Gives each track its voice and its harmonic number.
#pragma once

#include <span>

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// Sets `voice` and `harmonic` of the tracks that follow one of `voices`, and the stiffness of
/// each voice. No track is cut: one that goes on into another note stays where it began. Two notes
/// whose harmonics pass from one to the other, as at a slur, become one voice.
void number_tracks(std::span<FittedTrack> tracks, std::span<Voice> voices,
                   const analysis::Segment& segment);

}  // namespace partita::partials
