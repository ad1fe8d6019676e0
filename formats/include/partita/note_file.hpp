// Notes and scales in files. Errors name the file, and the writer commits it.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include <partita/io.hpp>
#include <partita/notes.hpp>

#pragma GCC visibility push(default)
namespace partita {

enum class NoteFormat { kCsv, kJson, kMidi };

struct NoteEncoding {
  NoteFormat format = NoteFormat::kCsv;
  /// JSON gives each note these curves. CSV lists their points in place of the notes. MIDI takes
  /// no notice: it always bends along the contour.
  bool contour = false, harmonics = false;
};

/// Takes "csv", "json", "mid" or "midi". Throws `UsageError` for anything else.
[[nodiscard]] NoteFormat note_format(std::string_view name);

/// `notes` are some or all of the model's. Throws `UsageError` for MIDI on a terminal.
void write_notes(OutputFile& file, const Model& model, std::span<const Note> notes,
                 const NoteEncoding& encoding = {});

/// The notes of a MIDI file, or of a table whose header has start, end, one of midi, note and hz,
/// and perhaps instrument, id and confidence. They are in order of their starts, and may be none.
/// Errors name the byte or the line.
[[nodiscard]] std::vector<Note> read_score(const InputFile& file);

/// Reads a Scala scale (.scl), which does not say where its root lies: the default is C4.
[[nodiscard]] Scale read_scale(const InputFile& file, double root_key = 60);

}  // namespace partita
#pragma GCC visibility pop
