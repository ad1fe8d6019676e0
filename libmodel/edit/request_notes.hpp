// The fields of a request that change whole notes.
#pragma once

#include <partita/edit_request.hpp>

namespace partita::edit {

template <class T>
T value_of(const Operand<T>& given, const SoundInfo& model, const Listener& listener) {
  return given.get({model.rate, model.length, listener});
}

void warn_of_no_note(const Listener& listener);

/// Reads the operands, and warns of what will do nothing or more than is likely meant.
[[nodiscard]] NoteEdit note_edit_for(const ModelSource& model, const Selection& selection,
                                     const Request& request, const Shift& by,
                                     const Listener& listener);

}  // namespace partita::edit
