// The rule that no two notes have one id.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <partita/note.hpp>

namespace partita {

[[nodiscard]] std::vector<std::int32_t> ids_of(std::span<const Note> notes);

/// Throws `Error` if one is repeated, or cannot be a note's.
void check_note_ids(std::vector<std::int32_t> ids);

/// Whoever adds a note need not raise the next id. This checks `ids`, and gives `stated` or the id
/// after them all.
[[nodiscard]] std::int32_t next_note_id(std::int32_t stated, const std::vector<std::int32_t>& ids);

}  // namespace partita
