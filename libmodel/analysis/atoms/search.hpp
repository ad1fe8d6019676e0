// The search for atoms, block by block, that both the analysis and the coder use.
#pragma once

#include <partita/events.hpp>

#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/analysis/blocks.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::atoms {

struct FoundAtom {
  GridAtom atom;
  std::vector<dsp::Complex> amplitudes;  ///< as it now sounds
  float gain = 0;                        ///< the distortion that it removes
};

/// Appends it to `layer`, whose times count from sample `first` of the recording.
void append_to(Atoms& layer, const FoundAtom& found, double rate, std::int64_t first);

/// For each block.
using FoundAtoms = std::vector<std::vector<FoundAtom>>;

/// How the atoms centred in some span are chosen.
struct SearchRules {
  FrameWeights weights;
  double least_gain = 0;
  double most_atoms = HUGE_VAL;
  /// Gives the next atom to take, or nothing to end the search.
  std::function<std::optional<Candidate>(Pursuit&)> next = &Pursuit::next;
};

/// Is given a block, and the samples [from, to) that its search will cover.
using RulesFor = std::function<SearchRules(std::size_t block, std::int64_t from, std::int64_t to)>;

class AtomSearch {
 public:
  /// `remainder` is aligned with the masking model's sound. Each atom that is found is subtracted
  /// from it.
  AtomSearch(analysis::Blocks blocks, const hearing::MaskingModel& masking,
             std::span<const DictionaryScale> scales, Audio& remainder);

  /// Takes those of a model's atoms that lie on the grid.
  void adopt(const Atoms& atoms);
  /// Searches each block. Returns the gain that each had come down to when it had its most atoms,
  /// or 0 if it ended sooner.
  std::vector<float> pursue(const RulesFor& rules_for);
  /// Goes on until no atom gains `least`.
  void pursue(double least);

  [[nodiscard]] const std::vector<FoundAtom>& found(std::size_t block) const {
    return found_[block];
  }
  /// Ends the search. Those that gain less than `least` go back into the remainder.
  [[nodiscard]] FoundAtoms take(double least);

 private:
  void keep(FoundAtoms&& found);
  void add_to_remainder(const FoundAtom& found, float sign, dsp::GaborWave& wave);

  analysis::Blocks blocks_;
  const hearing::MaskingModel& masking_;
  std::span<const DictionaryScale> scales_;
  Audio& remainder_;
  FoundAtoms found_;  ///< each block in order
};

}  // namespace partita::atoms
