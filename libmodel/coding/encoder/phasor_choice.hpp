// Chooses the integers of a phasor by rate and distortion.
#pragma once

#include <span>
#include <utility>

#include "libmodel/analysis/atoms/spectra.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {

using atoms::ChangeCost;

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
