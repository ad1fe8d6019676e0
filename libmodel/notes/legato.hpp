// Where a tone goes on from one note to the next.
#pragma once

#include <span>

#include <partita/note.hpp>
#include <partita/source.hpp>

namespace partita::notes {

/// A slow glide is at no key, so an estimator leaves a gap there. Where nothing else is played in
/// a gap and the level holds, this makes the earlier note last until the later starts. The notes
/// are in order of their starts.
void close_glides(std::span<Note> notes, const AudioSource& sound);

}  // namespace partita::notes
