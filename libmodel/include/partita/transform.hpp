// Model to model: changes of time and frequency. They compose in any order.
#pragma once

#include <partita/model.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The model under `warp`, whose length becomes round(warp.time.to_target(seconds) * rate).
/// The caller describes the change in `provenance.transforms`; the two functions below do so.
[[nodiscard]] Model apply_warp(Model model, const Warp& warp);

[[nodiscard]] Model timescale(Model model, const TimeMap& map);

/// Transposes by `curve`, and moves the spectral envelope by `formant`: pass `curve` again for a
/// plain transposition, or the identity to keep the formants.
[[nodiscard]] Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant);

}  // namespace partita
#pragma GCC visibility pop
