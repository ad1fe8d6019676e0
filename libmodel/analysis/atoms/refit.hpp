// Refits atoms one by one against the masking model's distortion.
#pragma once

#include "libmodel/analysis/atoms/search.hpp"
#include "libmodel/analysis/atoms/spectra.hpp"

namespace partita::atoms {

struct FittedAtom : FoundAtom {
  std::vector<dsp::Complex> held;  ///< for an atom that is not refitted, the amplitudes it wants
  float weight = 0;                ///< of a unit of its error's energy
  bool sounds = true;
};

/// Each round is a pass of coordinate descent, so each atom makes up for the errors of those before
/// it. An atom that is muted may come back in a later round.
class AtomRefit {
 public:
  /// Is given an atom's block and its index there, the cost of a change in each channel, and the
  /// amplitudes that cost least. It may change those, or mute the atom.
  using Choice = std::function<void(std::size_t block, std::size_t index,
                                    std::span<const ChangeCost>, std::span<dsp::Complex>)>;

  /// The masking model's error must already have the atoms subtracted.
  AtomRefit(hearing::MaskingModel& masking, const AtomSpectra& shapes, FoundAtoms found);

  /// A round in which `loudness` weights the loudness term.
  void round(double loudness, const Choice& choose);
  /// A round on the waveform term alone, that sets each atom's gain, and mutes those that gain less
  /// than `least`.
  void settle(double least);

  std::vector<std::vector<FittedAtom>> blocks;  ///< each by frequency

 private:
  hearing::MaskingModel& masking_;
  const AtomSpectra& shapes_;
};

}  // namespace partita::atoms
