// What the conditions of a selection say of notes.
#pragma once

#include <partita/edit.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita::edit {

/// Whether it has a condition on ids, voices, keys or instruments.
[[nodiscard]] bool names_notes(const Selection& selection);
/// Whether it has a condition on layers, parts or harmonics.
[[nodiscard]] bool names_pieces(const Selection& selection);
[[nodiscard]] bool asks_for_notes(const Selection& selection);
[[nodiscard]] bool asks_for_parts(const Selection& selection);

/// Whether a note meets the conditions that name notes.
[[nodiscard]] bool is_named(const Note& note, const Selection& selection);

/// Whether any of a note lies in the selection's time.
[[nodiscard]] bool is_in_time(const Note& note, const Selection& selection);

/// Throws `UsageError` for a range that runs backwards.
void check_ranges(const Selection& selection);

/// The notes of a model that has current ones. Throws `UsageError` if the selection names an id
/// that none has ever had, or an instrument that none has.
[[nodiscard]] std::vector<Note> notes_to_select_from(const ModelSource& model,
                                                     const Selection& selection);

/// All that an edit of a note may read or change.
[[nodiscard]] SpanIndex::Span span_to_edit(const Note& note);

}  // namespace partita::edit
