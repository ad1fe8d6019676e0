// Two columns of a table, as scripts, editors and spreadsheets write it.
#pragma once

#include <partita/io.hpp>

#include "formats/maps/header.hpp"

namespace partita::formats {

struct Cell {
  double value = 0;  ///< in `measure`, which its suffix or else the header gave it
  Measure measure = Measure::kUnstated;
  bool like_thousands = false;  ///< it has three decimals, as in 44.100
};

struct Row {
  Cell first, second;
  std::size_t line = 0;
};

struct TableKind {
  Columns columns;
  /// As a pitch tracker writes it: the second cell may be a mark for "none", which reads as 0, and
  /// further numbers may follow.
  bool is_measured = false;
};

struct Table {
  std::vector<Row> rows;
  std::string first_name;  ///< what the header calls the first column, in lower case
};

/// Skips comments, empty rows, titles above the first row, and labels beside the numbers. A header
/// decides the order of the columns and their units. Throws an `Error` that names the line, or if
/// there is no row.
[[nodiscard]] Table read_table(const InputFile& file, const TableKind& kind);

[[noreturn]] void refuse_line(std::size_t line, std::string_view problem);

}  // namespace partita::formats
