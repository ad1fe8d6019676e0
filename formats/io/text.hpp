// Lines and numbers of a text file, however its editor saved it.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "formats/io/input_file.hpp"

namespace partita::formats {

/// `bytes` as UTF-8 without a byte-order mark. Reads UTF-16 with or without one.
[[nodiscard]] std::string decode_text(std::string bytes);

/// Calls `take` with each line that is not blank, trimmed, whether lines end in LF, CRLF or CR.
/// Puts the line's number ahead of the message of any error that `take` throws.
void for_each_line(const InputFile& file,
                   const std::function<void(std::string_view line, std::size_t number)>& take);

[[nodiscard]] std::string_view trimmed(std::string_view text);
[[nodiscard]] std::string lower_case(std::string_view text);

/// A finite number that fills `text`, in any locale. Takes a leading plus and a typeset minus.
[[nodiscard]] std::optional<double> parse_number(std::string_view text);

/// `text` in quotes for a message, cut short if it is long.
[[nodiscard]] std::string excerpt(std::string_view text);

}  // namespace partita::formats
