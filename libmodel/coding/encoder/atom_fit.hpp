// Refits and quantises a span's atoms, and keeps those that lower distortion + lambda * bits.
#pragma once

#include "libmodel/coding/encoder/atom_search.hpp"
#include "libmodel/coding/encoder/atom_spectra.hpp"

namespace partita::coding {

/// Each round is a pass of coordinate descent, so each atom makes up for the errors of those before
/// it. An atom that is not worth its bits is muted, but may come back in a later round.
class AtomFit {
 public:
  /// The masking model's error must already have the candidates subtracted.
  AtomFit(PacketSpan& span, MaskingModel& masking, const AtomSpectra& shapes,
          Candidates candidates);

  /// A round without quantisation, on the waveform term alone.
  void settle(double lambda);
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
  struct Entry : AtomCandidate {
    std::vector<dsp::Complex> held;  ///< for an atom that is not refitted, the amplitudes it wants
    float weight = 0;                ///< of a unit of its error's energy
    float position_bits = 0, bits = 0;
    bool sounds = true;
  };

  void visit(double loudness,
             const std::function<void(std::size_t, Entry&, std::span<const ChangeCost>,
                                      std::span<dsp::Complex>)>& choose);
  void estimate_position_bits(std::size_t packet);

  PacketSpan& span_;
  MaskingModel& masking_;
  const AtomSpectra& shapes_;
  std::size_t channels_;
  std::vector<std::vector<Entry>> entries_;  ///< for each packet, by frequency
  std::vector<std::vector<std::uint32_t>> stream_order_;
};

}  // namespace partita::coding
