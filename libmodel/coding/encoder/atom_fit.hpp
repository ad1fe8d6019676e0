// Fits a span's atoms to the ear, rounds them, and chooses those that pay.
#pragma once

#include "libmodel/coding/encoder/atom_search.hpp"
#include "libmodel/coding/encoder/imprint.hpp"

namespace partita::coding {

/// Each round takes one atom after another, so that each makes up for those before it. An atom that
/// does not pay falls silent, but may come back in a later round.
class AtomFit {
 public:
  /// The ear has heard the candidates as they are.
  AtomFit(Span& span, Ear& ear, const ImprintShapes& shapes, Candidates candidates);

  /// A round without rounding, by the waveform alone.
  void settle(double price);
  /// Sets the steps that suit the price.
  void choose_steps(double price);
  /// A round with rounding, in which errors of loudness count `loudness` times.
  void round(double price, double loudness);

  /// Gives the packets the atoms that paid this price in the last round.
  void write(double price);
  /// About what those of the span's own packets take.
  [[nodiscard]] double bits(double price) const;
  /// The atoms of a packet as they now sound.
  [[nodiscard]] Atoms layer(std::size_t packet) const;

 private:
  struct Entry : Candidate {
    std::vector<dsp::Complex> held;  ///< for an atom that is not refitted, the amplitudes it wants
    float weight = 0;                ///< of a unit of its error's energy
    float place_bits = 0, bits = 0;
    bool sounds = true;
  };

  void visit(double loudness,
             const std::function<void(std::size_t, Entry&, std::span<const ChangeCost>,
                                      std::span<dsp::Complex>)>& choose);
  void price_places(std::size_t packet);

  Span& span_;
  Ear& ear_;
  const ImprintShapes& shapes_;
  std::size_t channels_;
  std::vector<std::vector<Entry>> entries_;  ///< for each packet, by frequency
  std::vector<std::vector<std::uint32_t>> stream_order_;
};

}  // namespace partita::coding
