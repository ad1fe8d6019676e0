// Edits of whole notes. Each streams a model of any length, holds only the span from the first note
// that it changes to the last, and leaves the samples outside those notes as they are.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include <partita/edit.hpp>
#include <partita/remarks.hpp>

#pragma GCC visibility push(default)
namespace partita::edit {

inline constexpr double kMostPitchFactor = 10;   ///< on a vibrato or a drift
inline constexpr double kMostLengthFactor = 16;  ///< and its inverse

/// The moves of a note's centre apply in this order. All but `semitones` keep the formants.
struct Retuning {
  std::vector<Note> melody{};    ///< to the pitch of the one that overlaps it longest
  std::optional<Scale> scale{};  ///< to the nearest of these pitches
  std::optional<Scale> key{};    ///< by `steps` of its degrees
  int steps = 0;
  double semitones = 0;
  bool keeps_formants = false;

  std::vector<Voice> contour{};  ///< its fundamental follows these, where they sound
  double strength = 1;           ///< the share of the way to a melody, a scale or a contour
  double drift = 1;              ///< a factor on its slow wandering about its centre
  double vibrato = 1;            ///< a factor
  double formant_semitones = 0;
  double hz = 0;  ///< added to every harmonic alike
};

struct Grid {
  double tempo = 120;     ///< beats a minute
  double steps = 1;       ///< in each beat
  double first_beat = 0;  ///< s
};

/// Under a length or a grid, a neighbour in the same line gives way.
struct Retiming {
  std::optional<Grid> grid{};  ///< a note's start moves to its nearest step
  double strength = 1;         ///< the share of that way
  double length = 1;           ///< a factor; the attack and the speed of the vibrato stay
  double delay = 0;            ///< s; the model grows to hold what moves past its end
};

struct NoteEdit {
  bool copies = false;  ///< the notes stay, and the rest applies to new ones beside them
  double gain = 1;
  Retuning pitch{};
  Retiming time{};
};

/// The notes that a selection picks whole: `time` by their middles, and `hz`, `duration` and
/// `level` by their own figures. Throws `UsageError` if it names layers, parts or harmonics.
[[nodiscard]] std::vector<Note> whole_notes(std::vector<Note> notes, const Selection& selection);

ModelHeader edit_notes(const ModelSource& model, const Selection& selection, const NoteEdit& edit,
                       const RowSink& sink, const Listener& listener = {});

/// Cuts each selected note that is played at `seconds` in two, and the later gets a new id. The
/// sound stays. Throws `UsageError` if there is none.
ModelHeader split_notes(const ModelSource& model, const Selection& selection, double seconds,
                        const RowSink& sink);

/// Makes the selected notes one, with the id of the first. The sound stays. Throws `UsageError`
/// unless they are two or more that follow one another.
ModelHeader join_notes(const ModelSource& model, const Selection& selection, const RowSink& sink);

}  // namespace partita::edit
#pragma GCC visibility pop
