// Text, for the formats that read it.
#pragma once

#include <partita/text.hpp>

namespace partita::formats {

using text::excerpt;
using text::for_each_line;
using text::lower_case;
using text::parse_number;
using text::printable;
using text::trimmed;

/// How much of a file is enough to tell its format.
inline constexpr std::size_t kHeadBytes = 4096;

/// `bytes` as UTF-8 without a byte-order mark. Reads UTF-16 that has one.
[[nodiscard]] std::string decode_text(std::string bytes);

[[nodiscard]] bool is_utf8(std::string_view text);

/// As `for_each_line`, but leaves each line its blanks, since a tab at its start is an empty cell.
void for_each_raw_line(const InputFile& file,
                       const std::function<void(std::string_view line, std::size_t number)>& take);

}  // namespace partita::formats
