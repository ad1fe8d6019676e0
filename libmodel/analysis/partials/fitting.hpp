// Least-squares re-estimation of a partial against what all the partials leave.
#pragma once

#include <partita/audio.hpp>
#include <partita/partials.hpp>

namespace partita::partials {

/// Corrects every knot's amplitudes and phases by least squares, derives the frequencies from the
/// phases, and updates `remainder`, from which `partial` must already have been subtracted. A
/// silent first or last knot stays silent. Taking the partials in turn converges on their joint
/// solution.
void refit(Knots& partial, Audio& remainder);

/// For each piece of a partial: its energy, and its inner product with `sound`.
struct Agreement {
  double own = 0, shared = 0;
};
[[nodiscard]] std::vector<Agreement> agreement(const Knots& partial, const Audio& sound);

}  // namespace partita::partials
