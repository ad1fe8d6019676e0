#include "formats/maps/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

using Places = std::array<std::size_t, 2>;
using enum Line::Parting;

bool means_none(std::string_view cell) {
  constexpr std::string_view kMarks[] = {"",          "-",    "--",   "?",        "--undefined--",
                                         "undefined", "nan",  "-nan", "na",       "n/a",
                                         "#n/a",      "none", "null", "unvoiced", "uv"};
  return std::ranges::count(kMarks, lower_case(cell)) > 0;
}

/// Whether the commas of `digits` could group thousands, as in "1,234,567.5".
bool may_group_thousands(std::string_view digits) {
  digits = digits.substr(0, digits.find('.'));
  digits.remove_prefix(std::min(digits.size(), digits.find_first_of("0123456789")));
  if (digits.starts_with('0') || digits.size() % 4 == 0) return false;
  for (std::size_t n = 0; n < digits.size(); ++n) {
    if ((digits[n] == ',') != ((digits.size() - n) % 4 == 0)) return false;
  }
  return true;
}

class TableReader {
 public:
  TableReader(std::vector<Line> lines, const TableKind& kind)
      : lines_(std::move(lines)), kind_(kind) {}

  Table read() {
    const auto first = find_header_and_first_row();
    if (first == lines_.end()) throw Error("it has no line with two numbers");
    sample_ = &*first;
    std::vector<std::pair<const Line*, Places>> rows;
    for (const Line& line : std::span(first, lines_.cend())) {
      if (line.is_comment || (header_ != nullptr && line.cells == header_->cells)) continue;
      rows.emplace_back(&line, places_ ? checked_places(line, *places_) : unnamed_places(line));
      for (const std::size_t place : rows.back().second) note_decimal_mark(line.cell(place));
    }
    Table table{{}, places_ ? lower_case(header_->cell((*places_)[0])) : ""};
    for (const auto& [line, places] : rows)
      table.rows.push_back({cell_of(*line, places, 0), cell_of(*line, places, 1), line->number});
    return table;
  }

 private:
  using Iterator = std::vector<Line>::const_iterator;

  [[nodiscard]] bool is_row(const Line& line) const {
    if (line.is_comment) return false;
    const std::size_t first = line.next_filled(0);
    return line.numbers() >= 2 ||
           (kind_.is_measured && line.has_number(first) && first + 1 < line.cells.size() &&
            means_none(line.cell(first + 1)));
  }

  [[nodiscard]] bool names_both(const Line& line) const {
    const auto cells = named_cells(line, kind_.columns);
    return cells[0] && cells[1] && line.numbers() == 0;
  }

  Iterator find_header_and_first_row() {
    // Titles may hold numbers, so a header counts until a line begins with them.
    const auto plain = std::ranges::find_if(lines_, [&](const Line& line) {
      return is_row(line) && line.has_number(line.next_filled(0));
    });
    const auto named = std::find_if(lines_.begin(), plain, [&](const Line& line) {
      return !line.is_comment && line.parting != kBlanks && names_both(line);
    });
    const auto first = std::find_if(named == plain ? lines_.begin() : named, lines_.end(),
                                    [&](const Line& line) { return is_row(line); });
    if (first == lines_.end()) {
      if (named != plain && named + 1 != lines_.end()) return adopt_named(named, named + 1);
      return std::ranges::find_if(
          lines_, [](const Line& line) { return !line.is_comment && resembles_row(line, line); });
    }
    for (auto line = first; line != lines_.begin();) {
      if (names_both(*--line) && fits(*line, *first)) return adopt_named(line, first);
    }
    return adopt_unnamed(first);
  }

  /// Commas and the like make a header. Words with blanks between may be a title or a remark.
  [[nodiscard]] bool fits(const Line& header, const Line& row) const {
    if (!header.is_comment && header.parting != kBlanks && row.parting != kBlanks) return true;
    const auto cells = named_cells(header, kind_.columns);
    const auto is_value = [&](std::size_t n) {
      return row.has_number(n) ||
             (kind_.is_measured && n < row.cells.size() && means_none(row.cell(n)));
    };
    return is_value(*cells[0]) && is_value(*cells[1]);
  }

  Iterator adopt_named(Iterator header, Iterator first) {
    const auto cells = named_cells(*header, kind_.columns);
    header_ = &*header;
    const Places places = places_.emplace(Places{*cells[0], *cells[1]});
    take_units(*header, places);
    for (const Line& line : std::span(lines_.cbegin(), header)) {
      if (!line.is_comment && line.has_number(places[0]) && line.has_number(places[1]))
        refuse_line(line.number,
                    fmt::format("a row stands above the header of line {}", header->number));
    }
    auto next = header + 1;
    for (; next != first && (next->is_comment || next->numbers() == 0); ++next) {
      if (next->is_comment || next->text.find_first_not_of("-=_|;,:\t ") == std::string::npos)
        continue;
      if (!take_units(*next, places)) break;
    }
    return next;
  }

  /// The line above the first row may still name one column, or units.
  Iterator adopt_unnamed(Iterator first) {
    auto above = first;
    while (above != lines_.begin() && (above - 1)->is_comment) --above;
    if (above == lines_.begin()) return first;
    const Line& header = *--above;
    const bool is_header =
        header.cells.size() >= 2 && header.numbers() == 0 && !resembles_row(header, *first);
    const std::vector<std::string> words = words_in(header.text);
    for (const Line& line : std::span(lines_.cbegin(), first)) {
      if (!is_header && !line.is_comment && resembles_row(line, *first))
        return lines_.begin() + (&line - lines_.data());
    }
    if (!is_header || std::ranges::count(words, "map") > 0) return first;
    header_ = &header;
    sample_ = &*first;
    const Places natural = unnamed_places(*first);
    const auto cells = named_cells(header, kind_.columns);
    const bool is_reversed = cells[0] && cells[1]
                                 ? cells[0] > cells[1]
                                 : cells[0] == natural[1] || cells[1] == natural[0];
    const bool is_aligned = header.parting != kBlanks || header.cells.size() == first->cells.size();
    const auto line_units = std::array{units_in(header.text, kind_.columns[0]),
                                       units_in(header.text, kind_.columns[1])};
    if (header.parting == kBlanks &&
        (is_reversed ||
         (!is_aligned && std::max(line_units[0].size(), line_units[1].size()) > 1))) {
      refuse_line(header.number, fmt::format("it is unclear what {} says of the columns; part "
                                             "their names by commas, or put # ahead of a title",
                                             excerpt(trimmed(header.text))));
    }
    if (is_aligned) {
      places_ = is_reversed ? Places{natural[1], natural[0]} : natural;
      take_units(header, *places_);
    }
    for (std::size_t c = 0; !is_aligned && c < 2; ++c) {
      if (!line_units[c].empty()) units_[c] = line_units[c][0];
    }
    return first;
  }

  bool take_units(const Line& line, Places places) {
    bool found = false;
    for (std::size_t c = 0; c < 2; ++c) {
      const std::string name = lower_case(line.cell(places[c]));
      if (!kind_.columns[c].is_position && (name.find("percent") != std::string::npos ||
                                            name.ends_with('%') || name.ends_with("%)")))
        refuse_line(line.number, "the values cannot be in percent; see docs/maps.md for the units");
      const std::vector<Unit> units = units_in(line.cell(places[c]), kind_.columns[c]);
      if (!units.empty()) units_[c] = units.back();
      found = found || !units.empty();
    }
    return found;
  }

  /// Whether a line above the first `row` is a mistyped row, which must not pass for a title.
  [[nodiscard]] static bool resembles_row(const Line& line, const Line& row) {
    std::size_t place = 0;
    while (place < row.cells.size() && !row.has_number(place)) ++place;
    if (&line == &row || line.parting == kBlanks) place = line.next_filled(0);
    return resembles_number(line.cell(place)) ||
           (line.has_number(place + 1) &&
            line.cells.size() <= std::max<std::size_t>(row.cells.size(), 2)) ||
           (line.has_number(place + 1) &&
            line.cell(place).find_first_of("0123456789") != std::string_view::npos);
  }

  [[nodiscard]] Places checked_places(const Line& line, Places places) const {
    const std::size_t last = std::max(places[0], places[1]);
    for (std::size_t n = std::max(header_->cells.size(), last + 1); n < line.cells.size(); ++n) {
      if (line.has_number(n) && (line.parting != kBlanks || n == last + 1)) {
        refuse_line(line.number, fmt::format("{} has more numbers than the header has names",
                                             excerpt(trimmed(line.text))));
      }
    }
    return places;
  }

  /// The first two numbers, after a label if the first row has one there.
  [[nodiscard]] Places unnamed_places(const Line& line) const {
    const auto first_number = [](const Line& one) {
      std::size_t n = 0;
      while (n < one.cells.size() && !one.has_number(n)) ++n;
      return n;
    };
    const Line& sample = sample_ != nullptr && is_row(*sample_) ? *sample_ : line;
    std::size_t first = line.next_filled(0);
    if (is_row(sample) && !resembles_number(sample.cell(sample.next_filled(0)))) {
      first = line.parting == kBlanks ? first_number(line) : first_number(sample);
    } else if (line.parting == kMarks && sample.parting == kMarks) {
      first = std::min(first, sample.next_filled(0));
    }
    const std::size_t second =
        line.parting == kTabs && !kind_.is_measured ? line.next_filled(first + 1) : first + 1;
    const bool too_few = second >= line.cells.size();
    const bool too_many = line.has_number(first) && line.has_number(second) &&
                          line.has_number(line.next_filled(second + 1));
    if (!kind_.is_measured && (too_few || too_many)) {
      refuse_line(line.number,
                  fmt::format("{} must hold two numbers{}", excerpt(trimmed(line.text)),
                              too_many ? ", unless a header names the columns" : ""));
    }
    return {first, second};
  }

  void note_decimal_mark(std::string_view cell) {
    const auto numeral = numeral_in(cell);
    if (numeral && numeral->digits.find(',') != std::string::npos &&
        !may_group_thousands(numeral->digits))
      has_decimal_commas_ = true;
  }

  [[nodiscard]] Cell cell_of(const Line& line, Places places, std::size_t column) const {
    const std::string_view text = line.cell(places[column]);
    const bool is_position = kind_.columns[column].is_position;
    if (kind_.is_measured && !is_position && means_none(text)) return {0, Measure::kHertz};
    auto numeral = numeral_in(text);
    if (text.empty())
      refuse_line(line.number, fmt::format("{} lacks a number in column {}",
                                           excerpt(trimmed(line.text)), places[column] + 1));
    if (numeral && numeral->unit == Unit{}) numeral->unit = units_[column];
    std::optional<double> value;
    if (numeral && (numeral->unit == Unit{} || numeral->unit.is_position() == is_position)) {
      std::string& digits = numeral->digits;
      if (digits.find(',') != std::string::npos && !has_decimal_commas_) {
        // Only frames, which have no fractions, and numbers with a point leave no doubt.
        const Measure measure = numeral->unit.measure;
        const bool counts_frames =
            measure == Measure::kFrames ||
            (measure == Measure::kUnstated && is_position && !kind_.is_measured);
        if (!counts_frames && digits.find('.') == std::string::npos) {
          refuse_line(
              line.number,
              fmt::format("{} is ambiguous; write a decimal point, and no commas", excerpt(text)));
        }
        std::erase(digits, ',');
      }
      std::ranges::replace(digits, ',', '.');
      value = parse_number(digits);
    }
    if (!value) {
      refuse_line(line.number, fmt::format("{} is not a number{}", excerpt(text),
                                           is_position && !kind_.is_measured
                                               ? " of sample frames, or of seconds such as 1.5s"
                                               : ""));
    }
    const std::string& digits = numeral->digits;
    return {*value * numeral->unit.scale, numeral->unit.measure,
            digits.size() > 4 && digits[0] != '0' && digits[digits.size() - 4] == '.'};
  }

  const std::vector<Line> lines_;
  const TableKind& kind_;
  const Line* header_ = nullptr;
  const Line* sample_ = nullptr;  ///< the first row
  std::optional<Places> places_;  ///< if the header gives them
  std::array<Unit, 2> units_;
  bool has_decimal_commas_ = false;
};

}  // namespace

void refuse_line(std::size_t line, std::string_view problem) {
  throw Error(fmt::format("line {}: {}", line, problem));
}

Table read_table(const InputFile& file, const TableKind& kind) {
  std::vector<Line> lines;
  bool after_name = false;
  for_each_raw_line(file, [&](std::string_view text, std::size_t number) {
    // Praat's PitchTier follows its name with its span and its count of points.
    if (std::exchange(after_name, trimmed(text) == "\"PitchTier\"") && kind.is_measured) return;
    Line line = split_line(text, number);
    const bool is_empty = line.next_filled(0) == line.cells.size();
    if (!is_empty && !(line.is_comment && line.numbers() > 0)) lines.push_back(std::move(line));
  });
  return TableReader(std::move(lines), kind).read();
}

}  // namespace partita::formats
