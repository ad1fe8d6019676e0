// Spends a partial's numbers where they are heard.
#pragma once

#include <span>

#include <partita/partials.hpp>

namespace partita::partials {

/// Without the knots that interpolation predicts to within `tolerance` of the amplitude there. A
/// partial that is cleaner than that is held to its own noise instead. `noise` is the power of a
/// further error that each knot may have. No piece grows past `longest` seconds.
[[nodiscard]] Knots pruned(const Knots& partial, double tolerance,
                           std::span<const double> noise = {}, double longest = 0.3);

/// Without the faint knots that a window's spread leaves beyond an abrupt start or end.
[[nodiscard]] Knots trimmed(const Knots& partial);

/// The loudness that a partial gives for each number it costs, on an arbitrary scale.
[[nodiscard]] double loudness_per_number(const Knots& partial);

}  // namespace partita::partials
