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

/// Lays atom `i` over its octave of `sound`, in `wave`.
AtomPlace place_atom(const Atoms& atoms, std::size_t i, const dsp::Octaves& sound,
                     dsp::GaborWave& wave);

/// Each goes through every row of `model`, so give it an excerpt.
void add_atoms(const Rows& model, dsp::Octaves& sound);
void add_partials(const Rows& model, dsp::Octaves& sound);

}  // namespace partita::transform
