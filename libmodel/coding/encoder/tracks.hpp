// Selecting and quantising the layers that come before the atoms. A gain is an energy times its
// weight, and a part is kept if it gains `price` for each bit that it takes.
#pragma once

#include <partita/coding.hpp>

#include "libmodel/coding/encoder/ear.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

// Each fills a layer of the span's packets from what `model` holds there.

void quantise_onsets(const Model& model, Span& span);

void quantise_transients(const Model& model, const Ear& ear, double price, Span& span);

/// Fills the voices too. The packets have their onsets already, or none at all. Returns the model's
/// own version of each partial that is coded without its phase.
Partials quantise_partials(const Model& model, const Ear& ear, double price, PhaseChoice phase,
                           Span& span);

/// Takes out the voices, and their harmonics.
void drop_voices(Quantised& packet);

/// Fits each contour's harmonics to what those before it leave of `remainder`, which lies as the
/// ear's sound does.
void quantise_series(std::span<const Voice> contours, Audio remainder, const Ear& ear, double price,
                     Span& span);

}  // namespace partita::coding
