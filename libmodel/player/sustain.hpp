// Finds where a note can be held, and how it dies away.
#pragma once

#include <partita/note.hpp>

#include "libmodel/player/patch.hpp"

namespace partita::player {

/// Under a note's peak, or under its level when the key rose, it has ended.
inline constexpr int kSilentDb = -70;

/// Sets the patch's `peak`, `sustain` and `release` from its tones, noise and pitch. With `holds`,
/// a note that was struck is sustained as if it were bowed.
void find_sustain_and_release(Patch& patch, const Note& note, bool holds);

}  // namespace partita::player
