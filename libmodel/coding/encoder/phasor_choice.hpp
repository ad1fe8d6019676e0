// Chooses the integers of a phasor by rate and distortion.
#pragma once

#include <span>
#include <utility>

#include "libmodel/coding/scales.hpp"

namespace partita::coding {

/// Distortion as a polynomial in the change of one channel's complex amplitude. A band's loudness
/// is quadratic in the change, and its error is squared, so the polynomial is quartic.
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
  /// The approximate minimiser.
  [[nodiscard]] dsp::Complex best() const;
};

/// The phasor of version 2 that is nearest to `amplitudes`. Its step is left as it is.
void set_nearest(QuantisedPhasor& phasor, const PhasorScale& scale,
                 std::span<const dsp::Complex> amplitudes);

/// An estimate of a phasor's bits in a stream.
[[nodiscard]] float bits_of(const QuantisedPhasor& phasor);

/// Moves a phasor by single quantiser steps while that lowers distortion + `lambda` * bits. `costs`
/// are relative to the amplitudes `now`. Returns the final distortion.
float improve(QuantisedPhasor& phasor, const PhasorScale& scale, std::span<const dsp::Complex> now,
              std::span<const ChangeCost> costs, float lambda);

}  // namespace partita::coding
