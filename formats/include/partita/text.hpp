// Lines and numbers of text, read as every text file of partita's is.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita::text {

/// Calls `take`, on this thread, with each line that is not blank, trimmed and as UTF-8. Lines may
/// end in LF, CRLF or CR. Puts the line's number ahead of the message of any error from `take`.
void for_each_line(const InputFile& file,
                   const std::function<void(std::string_view line, std::size_t number)>& take);

[[nodiscard]] std::string_view trimmed(std::string_view text);
/// Changes the letters A to Z only.
[[nodiscard]] std::string lower_case(std::string_view text);

/// A finite number that fills `text`, in any locale. Takes a leading plus and a typeset minus.
[[nodiscard]] std::optional<double> parse_number(std::string_view text);

/// `text` in quotes for a message, cut short if it is long.
[[nodiscard]] std::string excerpt(std::string_view text);

/// `text` with each byte that is not valid UTF-8, and each control character, replaced by U+FFFD.
[[nodiscard]] std::string printable(std::string_view text);

}  // namespace partita::text
#pragma GCC visibility pop
