// Finds the atoms that a span might be coded with.
#pragma once

#include <map>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/coding/encoder/ear.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

struct Candidate {
  QuantisedAtom atom;
  std::vector<dsp::Complex> amplitudes;  ///< as it now sounds
  float gain = 0;                        ///< the cost of the error that it takes away
};

/// For each packet.
using Candidates = std::vector<std::vector<Candidate>>;

/// The least gain, in prices of a bit, at which an atom pays.
[[nodiscard]] double least_worth(std::size_t channels);

class AtomSearch {
 public:
  /// `remainder` lies as the ear's sound does. Each atom that is found is taken from it.
  AtomSearch(const Span& span, const Ear& ear, std::span<const atoms::Scale> scales,
             Audio& remainder);

  /// Takes those of a model's atoms that gain `least`, each at the nearest place on the grid.
  void adopt(const Atoms& atoms, double least);
  /// Goes on until no atom gains `least`.
  void pursue(double least);
  /// About what a packet's atoms take, if a bit is worth `price`.
  [[nodiscard]] double bits(std::size_t packet, double price) const;
  /// Those that gain less than `least` go back into the remainder.
  [[nodiscard]] Candidates take(double least);

 private:
  using Found = std::vector<std::pair<atoms::GridAtom, Candidate>>;

  void keep(Found&& found);

  const Span& span_;
  const Ear& ear_;
  std::span<const atoms::Scale> scales_;
  Audio& remainder_;
  std::vector<std::map<atoms::GridAtom, Candidate>> found_;
  struct Gain {
    float all, sides;  ///< the second is what the channels do not share
  };
  std::vector<std::vector<Gain>> gains_;  ///< of the same atoms, side by side
};

}  // namespace partita::coding
