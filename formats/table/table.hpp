// Tables as scripts, editors and spreadsheets write them. docs/maps.md states the grammar:
//   table = { title } [ header { units } ] row { row }
#pragma once

#include <span>

#include <partita/io.hpp>

#include "formats/table/line.hpp"
#include "formats/table/quantity.hpp"

namespace partita::formats {

struct TableColumn {
  std::string_view names;  ///< the words that a header may call it by, the surest first
  bool is_position = false;
};

struct TableKind {
  /// The first two are required, and are a row's first two numbers unless a header says otherwise.
  std::span<const TableColumn> columns;
  /// Of measurements: bare positions are seconds, a row may lack values, and more may follow them.
  bool is_measured = false;
};

struct Quantity {
  double value = 0;  ///< in `measure`, which its suffix or else the header gave it
  Measure measure = Measure::kUnstated;
};

/// Errors name the line.
class Table {
 public:
  /// Throws if there is no row, unless a header names the required columns and `may_be_empty`.
  Table(const InputFile& file, const TableKind& kind, bool may_be_empty = false);

  /// Their cells are in the order of the kind's columns.
  [[nodiscard]] const std::vector<TableLine>& rows() const { return rows_; }
  /// What the header calls a column, in lower case, or nothing.
  [[nodiscard]] const std::string& name(std::size_t column) const { return columns_[column].name; }
  [[nodiscard]] Quantity quantity(const TableLine& row, std::size_t column) const;

 private:
  struct Layout {
    std::optional<std::size_t> place;
    std::string name;
    Unit unit;
  };

  std::span<const TableLine> read_head(std::span<const TableLine> lines);
  bool take_units(const TableLine& line);
  void take_title(const TableLine& title, const TableLine& row);
  void add_row(TableLine line);

  TableKind kind_;
  std::vector<Layout> columns_;
  std::vector<std::string> header_;  ///< its cells, if it gives the columns their places
  std::vector<TableLine> rows_;
  bool has_decimal_commas_ = false;
};

/// Whether a cell is empty, or a mark such as "NaN" or "--undefined--".
[[nodiscard]] bool means_none(std::string_view cell);

[[noreturn]] void refuse_line(std::size_t line, std::string_view problem);

}  // namespace partita::formats
