// The notes of a model, their names, and scales.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <partita/model_source.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The model's notes, in order of their starts. Where it has none yet, or they are stale, they are
/// found in its rendering. Throws `Error` for an invalid model, as do the functions below.
[[nodiscard]] std::vector<Note> find_notes(const Model& model);

/// The same for a model of any length.
[[nodiscard]] std::vector<Note> find_notes_in(const ModelSource& model,
                                              const Progress& progress = {});

/// The model with those notes stored in it, which spares finding them again.
[[nodiscard]] Model with_notes(Model model);
[[nodiscard]] ModelSource with_notes(ModelSource model, const Progress& progress = {});

/// For each partial, the index in `notes` of the one that owns most of it, or `kNone`.
[[nodiscard]] std::vector<std::int32_t> partial_notes(const Model& model,
                                                      std::span<const Note> notes);

struct NotePoint {
  std::size_t note = 0;       ///< an index into the notes that were given
  std::int32_t harmonic = 0;  ///< 0 is the whole note, at the frequency of its fundamental
  double time = 0, hz = 0, level_db = 0;

  bool operator==(const NotePoint&) const = default;
};

/// The pitch and level of each note, every 10 ms from its start to its end. By note, then time.
[[nodiscard]] std::vector<NotePoint> note_contours(std::span<const Note> notes);

/// The same for each harmonic, while it sounds. By note, then harmonic, then time.
[[nodiscard]] std::vector<NotePoint> note_harmonics(const Model& model,
                                                    std::span<const Note> notes);
[[nodiscard]] std::vector<NotePoint> note_harmonics_in(const ModelSource& model,
                                                       std::span<const Note> notes);

/// Keys count semitones as in MIDI: 60 is C4, and 69 is 440 Hz.
[[nodiscard]] double key_of(double hz);

/// The name of the nearest key, such as "C4" or "F#3".
[[nodiscard]] std::string note_name(double hz);

/// The keys in a list such as "C4, F#3, Bb2:D3, A". A name without an octave stands for every
/// octave. Throws `UsageError` for anything else.
[[nodiscard]] std::vector<int> named_keys(std::string_view list);

/// The pitches that notes may be tuned to.
struct Scale {
  std::vector<double> keys{};
  double period = 12;  ///< semitones after which they repeat, upward and downward; 0 is never
  bool states_pitch = false;  ///< its file gave it a reference pitch, in place of A4 at 440 Hz

  [[nodiscard]] double nearest(double key) const;

  bool operator==(const Scale&) const = default;
};

/// Takes "chromatic", a root and a mode such as "F:major" or "Em", or a list as `named_keys` does.
/// Throws `UsageError` for anything else.
[[nodiscard]] Scale named_scale(std::string_view name);

/// The pitch of A4, in Hz and within 50 cents of 440, to which `notes` are tuned on the whole.
[[nodiscard]] double reference_pitch(std::span<const Note> notes);

/// `scale` with A4 at `hz`. Throws `UsageError` if it states its own pitch.
[[nodiscard]] Scale at_reference(Scale scale, double hz);

/// As in Scala: which degrees of a scale the keys play, and the pitch of one key.
struct KeyboardMapping {
  int middle_key = 60;  ///< where `degrees` begin
  int reference_key = 69;
  double reference_hz = 440;
  int octave_degree = 0;  ///< at which `degrees` repeat; 0 is the scale's period
  std::vector<std::optional<int>> degrees{};  ///< if there are none, every degree in turn
};

/// The pitches that the keys play. Throws `UsageError` for a scale that does not repeat.
[[nodiscard]] Scale mapped(const Scale& scale, const KeyboardMapping& mapping);

}  // namespace partita
#pragma GCC visibility pop
