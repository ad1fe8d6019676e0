// A score is aligned as a plain rendering of itself, so that one method serves scores and sounds.
#pragma once

#include <span>

#include <partita/note.hpp>
#include <partita/source.hpp>

namespace partita::alignment {

/// Throws `Error` if there is no note, and `UsageError` for one that is not valid.
[[nodiscard]] AudioSource score_sound(std::span<const Note> score);

}  // namespace partita::alignment
