#include "libmodel/model/note_ids.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/model/limits.hpp"

namespace partita {

std::vector<std::int32_t> ids_of(std::span<const Note> notes) {
  std::vector<std::int32_t> ids(notes.size());
  std::ranges::transform(notes, ids.begin(), &Note::id);
  return ids;
}

void check_note_ids(std::vector<std::int32_t> ids) {
  if (ids.empty()) return;
  std::ranges::sort(ids);
  for (const std::int32_t id : {ids.front(), ids.back()}) {
    if (id < 0 || id > limits::kMaxNoteId)
      throw Error(
          fmt::format("a value of notes/id is {}, outside 0 to {}", id, limits::kMaxNoteId));
  }
  if (const auto twice = std::ranges::adjacent_find(ids); twice != ids.end())
    throw Error(fmt::format("notes/id has {} twice", *twice));
}

std::int32_t next_note_id(std::int32_t stated, const std::vector<std::int32_t>& ids) {
  check_note_ids(ids);
  return ids.empty() ? stated : std::max(stated, std::ranges::max(ids) + 1);
}

}  // namespace partita
