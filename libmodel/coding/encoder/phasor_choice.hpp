// Chooses the integers of a phasor by rate and distortion.
#pragma once

#include <span>
#include <utility>

#include "libmodel/coding/scales.hpp"

namespace partita::coding {

/// How the cost of one channel's error changes when its amplitude does. A band's loudness is
/// quadratic in the change, and its error is squared, so this is exact to the fourth power.
struct ChangeCost {
  dsp::Complex linear, cubic;  ///< as vectors in the plane; the second goes with |change|^2 too
  float xx = 0, xy = 0, yy = 0;
  float round = 0;  ///< a further factor of |change|^2, which may be negative
  float quartic = 0;

  [[nodiscard]] float at(dsp::Complex change) const {
    const float x = change.real(), y = change.imag(), r = x * x + y * y;
    return x * (linear.real() + x * xx + 2 * y * xy) + y * (linear.imag() + y * yy) +
           r * (round + x * cubic.real() + y * cubic.imag() + r * quartic);
  }
  /// About where it is least.
  [[nodiscard]] dsp::Complex best() const;
};

/// The phasor of version 2 that is nearest to `amplitudes`. Its step is left as it is.
void set_nearest(Phasor& phasor, const PhasorScale& scale,
                 std::span<const dsp::Complex> amplitudes);

/// About what a phasor takes in a stream.
[[nodiscard]] float bits_of(const Phasor& phasor);

/// Moves a phasor by single steps for as long as that lowers the costs, which count from the
/// amplitudes `now`, plus `price` for each bit. Returns the costs where it ends.
float improve(Phasor& phasor, const PhasorScale& scale, std::span<const dsp::Complex> now,
              std::span<const ChangeCost> costs, float price);

}  // namespace partita::coding
