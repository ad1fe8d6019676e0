// The energy of a sound.
#pragma once

#include <partita/audio.hpp>

#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {

/// The sum of the squares of all samples.
[[nodiscard]] inline double energy_of(const Audio& audio) {
  double sum = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) sum += dot(audio[c], audio[c]);
  return sum;
}

}  // namespace partita::dsp
