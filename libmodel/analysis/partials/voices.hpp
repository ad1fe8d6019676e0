// The voices that numbered tracks make.
#pragma once

#include <span>

#include "libmodel/analysis/partials/fitted_track.hpp"

namespace partita::partials {

/// A voice for each contour that has tracks, measured from them for as long as they sound. The
/// tracks' `voice` turns from an index into `contours` to one into the result.
[[nodiscard]] std::vector<Voice> voices_of(std::span<FittedTrack> tracks,
                                           std::span<const Voice> contours);

}  // namespace partita::partials
