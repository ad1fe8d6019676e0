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

/// `bytes` as UTF-8 without a byte-order mark. Reads UTF-16 with or without one.
[[nodiscard]] std::string decode_text(std::string bytes);

}  // namespace partita::formats
