// Reading the names of notes.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace partita::notes {

struct NoteName {
  int semitones = 0;  ///< above C; B# has 12 and Cb has -1
  std::optional<int> octave;
};

/// Such as "C", "f#3", "Bb2" or "E♭-1".
[[nodiscard]] std::optional<NoteName> parse_name(std::string_view text);

/// What lies between any of `separators`, without the empty words.
[[nodiscard]] std::vector<std::string> words_of(std::string_view text, std::string_view separators);

}  // namespace partita::notes
