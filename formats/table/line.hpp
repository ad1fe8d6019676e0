// One line of a table, as cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace partita::formats {

/// Whether `text` ends within a quoted cell. Only a quote that begins a cell opens one.
[[nodiscard]] bool ends_in_quoted_cell(std::string_view text);

struct TableLine {
  /// Parts `line` by the first of tab, semicolon or bar, comma and blank that yields a number, or
  /// else that it holds. A line that begins with two numbers and a blank between is parted by
  /// blanks, and keeps its decimal commas.
  TableLine(std::string_view line, std::size_t line_number);

  /// Empty past the last one.
  [[nodiscard]] std::string_view cell(std::size_t index) const {
    return index < cells.size() ? cells[index] : std::string_view();
  }
  [[nodiscard]] bool has_number(std::size_t index) const;
  [[nodiscard]] bool has_numbers() const;
  /// Whether two numbers have nothing but empty cells between them.
  [[nodiscard]] bool has_pair() const;
  /// Whether the cell is a number, or was meant for one: "O.25s", "1..5", a spreadsheet's "#N/A".
  [[nodiscard]] bool resembles_number(std::size_t index) const;
  /// The first cell from `index` on that is not empty.
  [[nodiscard]] std::size_t next_filled(std::size_t index = 0) const;

  std::size_t number;
  bool is_comment = false;  ///< a comment has cells too, since it may be the header
  char separator = ' ';
  std::string text;  ///< for messages
  std::vector<std::string> cells;
};

}  // namespace partita::formats
