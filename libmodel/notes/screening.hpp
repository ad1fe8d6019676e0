// Tells notes from what only resembles them: drums, cymbals and echoes.
#pragma once

#include "libmodel/notes/course.hpp"

namespace partita::notes {

/// A note that has been measured, and may be false.
struct Candidate {
  Note note;
  Course course;           ///< of all its pieces
  double drift_cents = 0;  ///< the mean distance of its pitch from `note.hz`, vibrato apart
  bool is_repeat = false;  ///< it follows on from the candidate before it, at the same pitch
};

/// The true notes, in the same order. An echo's pieces go to the note that it follows.
[[nodiscard]] std::vector<Note> screened(const Model& model, const Tones& tones,
                                         std::vector<Candidate> candidates);

}  // namespace partita::notes
