// The usual lengths of a window, for all work that has no reason to choose its own.
#pragma once

namespace partita::dsp {

/// 1,024 samples at 44.1 kHz: about as long as hearing integrates, and too short to have a pitch.
inline constexpr double kShortWindowSeconds = 0.0232;
/// Resolves the harmonics of a low voice, and a bass note from a kick.
inline constexpr double kLongWindowSeconds = 2 * kShortWindowSeconds;

}  // namespace partita::dsp
