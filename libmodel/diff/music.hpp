// What changed among the notes and the tracks of two models that lie on one time axis.
#pragma once

#include <partita/diff.hpp>

#include "libmodel/diff/matching.hpp"

namespace partita::diff {

/// By their ids where those name the same notes, and otherwise by time and pitch.
[[nodiscard]] Matching match_notes(std::span<const Note> a, std::span<const Note> b);

/// The loudest first. Two analyses never agree exactly on a note, so a tolerance is raised to what
/// a listener would notice.
[[nodiscard]] std::vector<NoteChange> note_changes(std::span<const Note> a, std::span<const Note> b,
                                                   const Tolerances& tolerances);

/// Those of the partials `rows` of `one` that several of the partials `other_rows` of `other` cover
/// in turn. The strongest first.
[[nodiscard]] std::vector<Division> divisions(const Model& one, std::span<const std::size_t> rows,
                                              const Model& other,
                                              std::span<const std::size_t> other_rows);

}  // namespace partita::diff
