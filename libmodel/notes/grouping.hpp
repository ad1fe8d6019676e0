// Cuts and joins the voices of a model, so that each group of pieces is one note.
#pragma once

#include "libmodel/notes/course.hpp"

namespace partita::notes {

using Pieces = std::vector<Note::Piece>;

struct Group {
  Pieces pieces;
  bool is_repeat = false;  ///< it follows on from the group before it, at the same pitch
};

/// Every moment of every voice that sounds is in one group. `voices` are the `voice_courses`.
[[nodiscard]] std::vector<Group> group_voices(std::span<const Course> voices,
                                              std::span<const Onset> onsets);

}  // namespace partita::notes
