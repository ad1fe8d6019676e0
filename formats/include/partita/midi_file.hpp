// A MIDI file, for a player.
#pragma once

#include <vector>

#include <partita/io.hpp>
#include <partita/player.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The channel messages of a MIDI file of type 0 or 1, less the drums of channel 10. Every key and
/// pedal rises where its tracks end. Throws an `Error` that names the byte, or if it has no note.
[[nodiscard]] std::vector<MidiEvent> read_midi(const InputFile& file);

}  // namespace partita
#pragma GCC visibility pop
