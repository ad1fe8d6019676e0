// Other programs join a partial's points in other ways. These keep its sound across the difference.
#pragma once

#include <numbers>

#include <partita/partials.hpp>

namespace partita::formats {

/// A partial without phases starts as a sine, and so from zero.
inline constexpr double kSinePhase = -std::numbers::pi / 2;

/// Gives every channel the phases that the frequencies imply, from `first_phase` on.
void integrate_phases(Knots& partial, double first_phase);

/// Whether a mono partial's phases would bend it away from its frequencies. Loris and SPEAR play
/// the frequencies, so no one who wrote such a file has heard that.
[[nodiscard]] bool phases_disagree(const Knots& partial);

enum class Ramp { kLinear, kDecibels };

/// A mono partial whose amplitude follows `ramp` between its knots, with knots added until the
/// other kind of ramp sounds the same.
[[nodiscard]] Knots subdivided(const Knots& partial, Ramp ramp);

/// Adds the fade that Loris plays before and after a mono partial that is not silent at its ends.
void add_fades(Knots& partial);

}  // namespace partita::formats
