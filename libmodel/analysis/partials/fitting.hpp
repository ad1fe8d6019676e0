// Least-squares re-estimation of a partial against what all the partials leave.
#pragma once

#include <span>

#include <partita/partials.hpp>

#include "libmodel/analysis/partials/remainder.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::partials {

/// Once knots are pruned, a short piece would pass its small error of phase to a long neighbour as
/// a large one, so the frequencies from before are better.
enum class Frequencies { kDerived, kKept };

/// Corrects every knot's amplitudes and phases by least squares, derives the frequencies from the
/// phases, and updates `remainder`, from which `partial` must already have been subtracted. A
/// silent first or last knot stays silent. Taking the partials in turn converges on their joint
/// solution.
void refit(Knots& partial, Remainder& remainder, Frequencies frequencies);

/// The energy, as the integral of a square, that a knot in the middle of a piece would take from
/// `remainder`. Noise of density 1 gives 1.
[[nodiscard]] double gain_of_halving(const Knots& partial, std::size_t knot,
                                     const Remainder& remainder);

/// [knot][channel]: the mean phasor of `sound` against the phase of `carrier`, under a triangular
/// window over the two pieces at each knot.
[[nodiscard]] std::vector<dsp::Complex> local_phasors(const Knots& carrier, const Remainder& sound);

/// Sets `frequency` to the slopes of the natural cubic spline through a phase that moves by
/// `advances` from each of `time` to the next. It may bend more where `amplitude` is low.
void derive_frequencies(std::span<const double> time, std::span<const double> advances,
                        std::span<const double> amplitude, std::span<float> frequency,
                        double nyquist);

/// For each piece of a partial: its energy, and its inner product with `remainder`.
struct Agreement {
  double own = 0, shared = 0;
};
[[nodiscard]] std::vector<Agreement> agreement(const Knots& partial, const Remainder& remainder);

}  // namespace partita::partials
