// Notes as a standard MIDI file of one track.
#pragma once

#include <partita/note_file.hpp>

namespace partita::formats {

/// Appends the file's bytes. `contours` are as `note_contours` gives them. Throws `UsageError` for
/// a tempo that MIDI cannot hold.
void write_midi(OutputFile& file, std::span<const Note> notes, std::span<const NotePoint> contours,
                const MidiOptions& options);

}  // namespace partita::formats
