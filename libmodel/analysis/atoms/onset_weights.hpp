// Temporal masking, which the masking model's frames are too long to show.
#pragma once

#include <span>

#include <partita/events.hpp>

#include "libmodel/analysis/atoms/dictionary.hpp"

namespace partita::atoms {

struct OnsetWeights {
  std::span<const Onset> onsets;
  double rate = 0;
  std::int64_t first = 0;  ///< the sample of the recording from which their times count
  bool guard = true;       ///< forbids an atom that would sound ahead of an onset
  float attack = 1;        ///< the factor on an error's weight in the first moments of an attack

  /// Scales the weights of the atoms of one frame.
  void apply(const DictionaryScale& scale, std::int64_t centre, std::span<float> weights) const;
};

}  // namespace partita::atoms
