// Selects and quantises the layers that come before the atoms. A part's gain is its energy times
// its perceptual weight, and it is kept if that exceeds lambda times its bits.
#pragma once

#include <partita/coding.hpp>

#include "libmodel/coding/encoder/span.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::coding {

// Each fills a layer of the span's packets from what `model` holds there.

void quantise_onsets(const Model& model, PacketSpan& span);

void quantise_transients(const Model& model, const MaskingModel& masking, double lambda,
                         PacketSpan& span);

struct PartialRules {
  double lambda = 0;
  PhaseChoice phase = PhaseChoice::kWhereHeard;
  bool yields = false;          ///< whether they are coded coarsely, and leave the rest to atoms
  double span_bits = HUGE_VAL;  ///< that all layers may take
};

/// Fills the voices too. The packets have their onsets already, or none at all. Returns the model's
/// own version of each partial that is coded without its phase.
Partials quantise_partials(const Model& model, const MaskingModel& masking,
                           const PartialRules& rules, PacketSpan& span);

/// Takes out the voices, and their harmonics.
void drop_voices(Quantised& packet);

/// Fits each contour's harmonics to what those before it leave of `remainder`, which is aligned
/// with the masking model's sound.
void quantise_series(std::span<const Voice> contours, Audio remainder, const MaskingModel& masking,
                     double lambda, PacketSpan& span);

}  // namespace partita::coding
