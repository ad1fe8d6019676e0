// The two columns of a map file, as scripts, editors and spreadsheets write them.
#pragma once

#include <cstddef>
#include <vector>

#include <partita/io.hpp>

namespace partita::formats {

struct Cell {
  double value = 0;
  bool in_seconds = false;      ///< it has the suffix "s"
  bool like_thousands = false;  ///< it has three decimals, as in 44.100
};

struct Row {
  Cell first, second;
  std::size_t line = 0;
};

/// Skips comments, empty rows, and titles and headers above the first row. A word after the two
/// numbers is a label, and is ignored. A header that names the columns in reverse swaps them.
/// The first column holds positions, and the second does too
/// if `second_is_position`. Throws an `Error` that names the line, or if there is no row.
[[nodiscard]] std::vector<Row> read_table(const InputFile& file, bool second_is_position);

}  // namespace partita::formats
