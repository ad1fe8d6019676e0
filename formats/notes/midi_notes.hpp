// The notes that a MIDI sequence plays.
#pragma once

#include <partita/notes.hpp>

#include "formats/notes/midi_events.hpp"

namespace partita::formats::midi {

struct Performance {
  std::vector<Note> notes;
  std::size_t drum_hits = 0;  ///< which are left out
};

/// A note lasts while its key or the sustain pedal is down, and has its mean pitch bend.
[[nodiscard]] Performance perform(const Sequence& sequence);

}  // namespace partita::formats::midi
