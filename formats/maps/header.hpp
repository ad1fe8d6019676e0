// What a table's header says of its columns.
#pragma once

#include <array>

#include "formats/maps/cells.hpp"

namespace partita::formats {

/// One of the two columns that a reader wants.
struct Column {
  std::string_view names;  ///< the words that a header may call it by, the surest first
  bool is_position;
};

using Columns = std::array<Column, 2>;

/// The cell of `header` that names each column, if any.
[[nodiscard]] std::array<std::optional<std::size_t>, 2> named_cells(const Line& header,
                                                                    const Columns& columns);

/// The units that `text` names for such a column, the surest last.
[[nodiscard]] std::vector<Unit> units_in(std::string_view text, const Column& column);

/// In lower case. "SourceTime_ms" has three.
[[nodiscard]] std::vector<std::string> words_in(std::string_view text);

}  // namespace partita::formats
