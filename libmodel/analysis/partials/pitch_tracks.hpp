// Finds the fundamentals of harmonic sources among tracks that move together.
#pragma once

#include <span>

#include <partita/partials.hpp>

namespace partita::partials {

/// One voice for each group of three or more tracks that keep whole-number ratios while their
/// frequencies move. `tracks` lie on frames `hop` seconds apart, and so do the voices' points.
[[nodiscard]] std::vector<Voice> find_moving_voices(std::span<const Knots> tracks, double hop);

}  // namespace partita::partials
