// Refits and quantises a span's atoms, and keeps those that lower distortion + lambda * bits.
#pragma once

#include "libmodel/analysis/atoms/refit.hpp"
#include "libmodel/coding/encoder/atom_search.hpp"

namespace partita::coding {

/// An atom that is not worth its bits is muted, but may come back in a later round.
class AtomFit {
 public:
  /// The masking model's error must already have the candidates subtracted.
  AtomFit(PacketSpan& span, MaskingModel& masking, const atoms::AtomSpectra& shapes,
          atoms::FoundAtoms candidates);

  /// A round without quantisation, on the waveform term alone.
  void settle() { refit_.settle(0); }
  /// Sets the quantiser steps for `lambda`.
  void choose_steps(double lambda);
  /// A round with quantisation, in which `loudness` weights the loudness term.
  void round(double lambda, double loudness);

  /// Puts into the packets the atoms that gained `lambda` for each bit in the last round.
  void write(double lambda);
  /// An estimate of the bits of those atoms, without the look-ahead packet.
  [[nodiscard]] double bits(double lambda) const;
  /// The atoms of a packet as they now sound.
  [[nodiscard]] Atoms layer(std::size_t packet) const;

 private:
  struct Entry {
    QuantisedAtom atom;
    atoms::FittedAtom& fitted;
    float position_bits = 0, bits = 0;
  };

  void estimate_position_bits(std::size_t packet);

  PacketSpan& span_;
  std::size_t channels_;
  atoms::AtomRefit refit_;
  std::vector<std::vector<Entry>> entries_;  ///< for each packet, in the refit's order
  std::vector<std::vector<std::uint32_t>> stream_order_;
};

}  // namespace partita::coding
