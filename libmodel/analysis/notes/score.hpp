// A score in place of the notes stage.
#pragma once

#include <span>
#include <vector>

#include <partita/note.hpp>
#include <partita/remarks.hpp>
#include <partita/source.hpp>

namespace partita::analysis {

/// The notes that the sound could hold, in order of their starts. Warns of the others. Throws
/// `UsageError` for a note that is none.
[[nodiscard]] std::vector<Note> playable(std::vector<Note> score, const AudioSource& audio,
                                         const Listener& listener);

/// Says where a score does not fit the sound. `measured` has the pitch and the level that the fit
/// gave each note of the score, and `heard` are the notes that were found without it.
void warn_of_misfits(std::span<const Note> score, std::span<const Note> measured,
                     std::span<const Note> heard, const Listener& listener);

}  // namespace partita::analysis
