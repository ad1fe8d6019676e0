// One line of a table as cells, and a cell as a number with its unit.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace partita::formats {

enum class Measure {
  kUnstated,
  // Of a position.
  kFrames,
  kSeconds,
  kBeats,  ///< and whatever else needs a tempo or a length
  // Of a pitch.
  kSemitones,
  kRatio,
  kHertz,
  kNote
};

struct Unit {
  Measure measure = Measure::kUnstated;
  double scale = 1;  ///< 0.001 for milliseconds

  [[nodiscard]] bool is_position() const { return measure < Measure::kSemitones; }
  bool operator==(const Unit&) const = default;
};

/// By a word in lower case, such as "ms".
[[nodiscard]] std::optional<Unit> unit_named(std::string_view word);

/// Digits with any commas still among them, since only the whole file tells what those mean.
struct Numeral {
  std::string digits;
  Unit unit;
};

[[nodiscard]] std::optional<Numeral> numeral_in(std::string_view cell);

/// Whether a cell that is no number was meant for one: "O.25s", "1..5" or a spreadsheet's "#N/A".
[[nodiscard]] bool resembles_number(std::string_view cell);

struct Line {
  /// Blanks and tabs may stand in runs to align the columns; any other mark parts exactly two
  /// cells.
  enum class Parting { kBlanks, kTabs, kMarks };

  std::size_t number = 0;
  std::string text;
  bool is_comment = false;
  Parting parting = Parting::kMarks;
  std::vector<std::string> cells{};

  /// Empty past the last one.
  [[nodiscard]] std::string_view cell(std::size_t index) const {
    return index < cells.size() ? cells[index] : std::string_view();
  }
  [[nodiscard]] bool has_number(std::size_t index) const {
    return numeral_in(cell(index)).has_value();
  }
  [[nodiscard]] std::size_t numbers() const;
  /// The first cell from `index` on that is not empty.
  [[nodiscard]] std::size_t next_filled(std::size_t index) const;
};

/// Parts `text` by whichever of tabs, semicolons, bars, blanks or commas gives numbers.
[[nodiscard]] Line split_line(std::string_view text, std::size_t number);

}  // namespace partita::formats
