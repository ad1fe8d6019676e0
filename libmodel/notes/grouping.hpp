// Cuts and joins the voices of a model, so that each group of pieces is one note.
#pragma once

#include "libmodel/notes/course.hpp"

namespace partita::notes {

using Pieces = std::vector<Note::Piece>;

/// Every moment of every voice that sounds is in one group. `voices` are the `voice_courses`.
[[nodiscard]] std::vector<Pieces> group_voices(std::span<const Course> voices,
                                               std::span<const Onset> onsets);

/// The time of the onset from `from` to `to` seconds that is nearest to `time`.
[[nodiscard]] std::optional<double> onset_near(std::span<const Onset> onsets, double time,
                                               double from, double to);

}  // namespace partita::notes
