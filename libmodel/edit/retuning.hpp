// What an edit of pitch asks of each note.
#pragma once

#include <partita/note_edit.hpp>

#include "libmodel/edit/retiming.hpp"
#include "libmodel/notes/contour.hpp"

namespace partita::edit {

/// In semitones, at each point of a note's contour.
struct Correction {
  /// None.
  explicit Correction(const Note& note);

  [[nodiscard]] bool changes() const;

  notes::Contour contour;
  double centre = 0;           ///< how far its centre moves
  std::vector<double> offset;  ///< of all but its vibrato
  std::vector<double> swing;   ///< its vibrato as it is
  double swing_added = 0;      ///< how many times that is added
  double formants = 0;         ///< how far its spectral envelope moves
  double hz = 0;               ///< added to every harmonic alike
};

/// Throws `UsageError` for a value that is out of range.
void check(const Retuning& change);

/// How far `change` moves the centre of a note, in semitones.
[[nodiscard]] double move_of(const Note& note, const Retuning& change);

[[nodiscard]] Correction correction_for(const Note& note, const Retuning& change);

/// For a note whose length changes: the vibrato that goes on at its own speed, less the one that
/// is stretched with the note. In semitones, at a time of the source.
[[nodiscard]] std::function<double(double)> steady_vibrato(const Note& note, const Timing& timing);

}  // namespace partita::edit
