// A note that is played alone can be followed through any glide, as the syllables of speech and
// the ornaments of a singer must be.
#pragma once

#include <span>
#include <vector>

#include <partita/note.hpp>

#include "libmodel/dsp/stft.hpp"

namespace partita::notes {

/// Gives each note that is played alone the contour of the sound's pitch about it, as `time` and
/// `fundamental`. That may begin before its start and outlast its end, as far as the next note. The
/// notes are in order of their starts.
void follow_solos(std::span<Note> notes, const dsp::Chunk& sound);

}  // namespace partita::notes
