// Notes as a standard MIDI file of one track.
#pragma once

#include <partita/note_file.hpp>

namespace partita::formats {

/// Appends the file's bytes. A bend moves a whole channel, so notes that overlap each get their
/// own.
void write_midi(OutputFile& file, std::span<const Note> notes, std::span<const NotePoint> contours);

}  // namespace partita::formats
