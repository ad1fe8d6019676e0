// Renders each partial and atom at the lowest rate that holds it, for work that renders them often.
#pragma once

#include <partita/model.hpp>

#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/octaves.hpp"

namespace partita::transform {

struct AtomPlace {
  std::size_t octave = 0;
  dsp::GaborShape shape;  ///< at that octave's rate
};

/// Lays atom `i` over its octave of `sound`, in `wave`. One that is too high for it is silent.
AtomPlace place_atom(const Atoms& atoms, std::size_t i, const dsp::Octaves& sound,
                     dsp::GaborWave& wave);

/// Each goes through every row of `model`, so give it an excerpt.
void add_atoms(const Rows& model, dsp::Octaves& sound);
void add_partials(const Rows& model, dsp::Octaves& sound);

/// For each knot and channel, the local amplitude of the merged `sound` along that partial, with
/// its phase relative to the partial's.
[[nodiscard]] std::vector<dsp::Complex> project_on_knots(const Rows& model,
                                                         const dsp::Octaves& sound);

}  // namespace partita::transform
