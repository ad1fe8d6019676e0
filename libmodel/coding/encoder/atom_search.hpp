// Finds the atoms that a span might be coded with.
#pragma once

#include <map>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/coding/encoder/masking_model.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

struct AtomCandidate {
  QuantisedAtom atom;
  std::vector<dsp::Complex> amplitudes;  ///< as it now sounds
  float gain = 0;                        ///< the distortion that it removes
};

/// For each packet.
using Candidates = std::vector<std::vector<AtomCandidate>>;

/// The gain, in units of lambda, below which an atom is not worth its bits.
[[nodiscard]] double least_gain(std::size_t channels);

class CandidateSearch {
 public:
  /// `remainder` is aligned with the masking model's sound. Each atom that is found is subtracted
  /// from it.
  CandidateSearch(const PacketSpan& span, const MaskingModel& masking,
                  std::span<const atoms::DictionaryScale> scales, Audio& remainder);

  /// Takes those of a model's atoms that gain `least`, each at the nearest place on the grid.
  void adopt(const Atoms& atoms, double least);
  /// Goes on until no atom gains `least`.
  void pursue(double least);
  /// An estimate of the bits of a packet's atoms at `lambda`.
  [[nodiscard]] double bits(std::size_t packet, double lambda) const;
  /// Those that gain less than `least` go back into the remainder.
  [[nodiscard]] Candidates take(double least);

 private:
  using FoundAtoms = std::vector<std::pair<atoms::GridAtom, AtomCandidate>>;

  void keep(FoundAtoms&& found);

  const PacketSpan& span_;
  const MaskingModel& masking_;
  std::span<const atoms::DictionaryScale> scales_;
  Audio& remainder_;
  std::vector<std::map<atoms::GridAtom, AtomCandidate>> found_;
  struct Gain {
    float all, sides;  ///< the second is what the channels do not share
  };
  std::vector<std::vector<Gain>> gains_;  ///< of the same atoms, side by side
};

}  // namespace partita::coding
