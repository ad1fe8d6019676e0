// Derrien's rules for the atoms of a stretched sound (2007, section 3.3).
#pragma once

#include <span>

#include <partita/events.hpp>
#include <partita/warp.hpp>

#include "libmodel/analysis/onsets/subband.hpp"

namespace partita::vocoder {

/// `atoms` are those of `derrien::decompose`. One that is centred on an event, in a subband that it
/// marks, moves with it unscaled. Any other scales by `map`. Each takes its phase by eq. 14-15 from
/// the last overlapping atom of its scale and frequency.
///
/// With `coherent`, the atoms of one tone also stay in step and in tune with each other. The paper
/// has no such rule, and without it a tone between two bins loses up to 15 dB at ratio 3.
[[nodiscard]] Atoms scale_atoms(const Atoms& atoms, int rate, const TimeMap& map,
                                std::span<const onsets::SubbandEvent> events, bool coherent);

}  // namespace partita::vocoder
