// The fine course of a note's pitch, from the phases of its harmonics.
#pragma once

#include "libmodel/dsp/stft.hpp"
#include "libmodel/notes/harmonic_fit.hpp"

namespace partita::notes {

/// It holds the fundamental of a piano's highest key.
inline constexpr int kHeterodyneRate = 11025;

/// A spectrogram's window flattens a vibrato and blurs a glide. This shifts each clear harmonic to
/// 0 Hz along the contour so far, and adds the frequency that is left, through a window of
/// `window_seconds`. The contour then has a point every `kStep` while the note is played.
void refine_pitch(FramedNote& note, const dsp::Chunk& sound, double window_seconds);

}  // namespace partita::notes
