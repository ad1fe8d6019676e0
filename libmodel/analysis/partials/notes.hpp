// Cuts a contour of pitch into notes.
#pragma once

#include <span>

#include <partita/events.hpp>

#include "libmodel/analysis/partials/backdrop.hpp"

namespace partita::partials {

/// The times at which a contour steps from one held pitch to another, or is struck again, in order.
/// Speech, which holds no pitch, is not cut by its movement.
[[nodiscard]] std::vector<double> note_changes(const Voice& contour, std::span<const Onset> onsets,
                                               const Backdrop& backdrop);

/// The part of a contour from `start` to `end`, which is level beyond its own ends.
[[nodiscard]] Voice contour_between(const Voice& contour, double start, double end);

}  // namespace partita::partials
