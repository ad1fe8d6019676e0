// The atoms that a span might be coded with, and the bits that they would take.
#pragma once

#include "libmodel/analysis/atoms/search.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

/// The gain, in units of lambda, below which an atom is not worth its bits.
[[nodiscard]] double least_gain(std::size_t channels);

class CandidateSearch {
 public:
  /// `remainder` is aligned with the masking model's sound. Each atom that is found is subtracted
  /// from it.
  CandidateSearch(const PacketSpan& span, const MaskingModel& masking,
                  std::span<const atoms::DictionaryScale> scales, Audio& remainder);

  void adopt(const Atoms& atoms) { search_.adopt(atoms); }
  /// Goes on until no atom gains `least`.
  void pursue(double least);
  /// An estimate of the bits of a packet's atoms at `lambda`.
  [[nodiscard]] double bits(std::size_t packet, double lambda) const;
  /// Those that gain less than `least` go back into the remainder.
  [[nodiscard]] atoms::FoundAtoms take(double least) { return search_.take(least); }

 private:
  atoms::AtomSearch search_;
  std::size_t channels_;
  struct Gain {
    float all, sides;  ///< the second is what the channels do not share
  };
  std::vector<std::vector<Gain>> gains_;  ///< of each packet's atoms
};

}  // namespace partita::coding
