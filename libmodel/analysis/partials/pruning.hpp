// Spends a partial's numbers where they are heard.
#pragma once

#include <partita/partials.hpp>

namespace partita::partials {

/// Without the knots that interpolation predicts to within `tolerance` of the amplitude there. A
/// partial that is cleaner than that is held to its own noise instead.
[[nodiscard]] Knots pruned(const Knots& partial, double tolerance);

/// How far the phase bends from one piece to the next, in radians, weighted by power. A fit to
/// noise or to several sinusoids at once gives more than 1.
[[nodiscard]] double roughness(const Knots& partial);

/// The loudness that a partial gives for each number it costs, on an arbitrary scale.
[[nodiscard]] double worth(const Knots& partial);

}  // namespace partita::partials
