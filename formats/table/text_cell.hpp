// Users' text in a CSV file.
#pragma once

#include <string>
#include <string_view>

#include "formats/io/text.hpp"

namespace partita::formats {

/// A cell that a spreadsheet reads as this text, and never as a formula.
[[nodiscard]] inline std::string text_cell(std::string_view text) {
  const bool is_formula =
      text.find_first_of("\t\r\n") == 0 || trimmed(text).find_first_of("=+-@") == 0;
  std::string cell = is_formula ? "'" : "";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell.find_first_of(",;\"\t\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

/// The same, and a name such as 007 is no number either.
[[nodiscard]] inline std::string file_cell(const std::string& name) {
  return text_cell(parse_number(name) ? '\'' + name : name);
}

}  // namespace partita::formats
