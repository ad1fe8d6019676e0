// Which notes follow one another in one line of a solo, and where the line is slurred.
#pragma once

#include <span>
#include <vector>

#include <partita/model.hpp>

namespace partita::edit {

/// From one note to the next, with no break in the tone.
inline constexpr double kLongestSlurGap = 0.04;  ///< s; an end is known no better

/// For each note, the index of the next in its line, or `kNone`. Two notes are in one line if each
/// outweighs all else that their instrument plays meanwhile.
[[nodiscard]] std::vector<std::int32_t> next_in_line(std::span<const Note> notes);

/// Whether `later`, the next in its line, takes over the tone of `earlier` without a new attack.
[[nodiscard]] bool is_slurred(const Note& earlier, const Note& later,
                              std::span<const Onset> onsets);

}  // namespace partita::edit
