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

enum class MidiStyle {
  kAuto,   ///< `kPlain`, unless notes bend or sit off their keys enough to hear; then `kBends`
  kPlain,  ///< one channel, and no bends
  kBends,  ///< General MIDI, with a channel for each note that sounds at once
  kMpe
};

/// Takes "auto", "plain", "bends" or "mpe". Throws `UsageError` for anything else.
[[nodiscard]] MidiStyle midi_style(std::string_view name);

struct MidiOptions {
  MidiStyle style = MidiStyle::kAuto;
  double tempo = 120;  ///< beats a minute. It sets the grid; the notes keep their times in seconds
};

struct NoteEncoding {
  NoteFormat format = NoteFormat::kCsv;
  /// JSON gives each note these curves. CSV lists their points in place of the notes. MIDI has
  /// neither.
  bool contour = false, harmonics = false;
  MidiOptions midi{};
};

/// Takes "csv", "json", "mid" or "midi". Throws `UsageError` for anything else.
[[nodiscard]] NoteFormat note_format(std::string_view name);

/// `notes` are some or all of the model's. Throws `UsageError` for MIDI on a terminal.
void write_notes(OutputFile& file, const Model& model, std::span<const Note> notes,
                 const NoteEncoding& encoding = {});
/// The same for a model of any length.
void write_notes_of(OutputFile& file, const ModelSource& model, std::span<const Note> notes,
                    const NoteEncoding& encoding = {});

/// Whether it is a MIDI file or text, as a score is and a sound is not.
[[nodiscard]] bool may_hold_score(const InputFile& file);

/// The notes of a MIDI file, or of a table whose header has start, end, one of midi, note and hz,
/// and perhaps instrument, id and confidence. They are in order of their starts, and may be none.
/// Errors name the byte or the line.
[[nodiscard]] std::vector<Note> read_score(const InputFile& file);

/// Reads a Scala scale (.scl), which does not say where its root lies: the default is C4.
/// Ableton's (.ascl) may say so, and is then heeded.
[[nodiscard]] Scale read_scale(const InputFile& file, double root_key = 60);

/// Reads a Scala keyboard mapping (.kbm).
[[nodiscard]] KeyboardMapping read_keyboard_mapping(const InputFile& file);

}  // namespace partita
#pragma GCC visibility pop
