#include "formats/table/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/io/text.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::formats {
namespace {

using Places = std::vector<std::optional<std::size_t>>;

bool is_among(std::string_view cell, std::string_view list) {
  return list.find('|' + lower_case(cell) + '|') != std::string_view::npos;
}

bool has_name(const std::vector<std::string>& words, const std::string& name) {
  constexpr std::size_t kLeastPrefix = 5;  // shorter names begin other words by chance
  // The "in" of "time in ms" names nothing.
  if (name.size() <= 2) return !words.empty() && (words.front() == name || words.back() == name);
  return std::ranges::any_of(words, [&](const std::string& word) {
    return name.size() < kLeastPrefix ? word == name : word.starts_with(name);
  });
}

/// Each column in turn takes the free cell that has the surest of its names, among the fewest
/// words.
Places named_places(const TableLine& line, std::span<const TableColumn> columns) {
  std::vector<std::vector<std::string>> cells;
  for (const std::string& cell : line.cells) cells.push_back(words_in(cell));
  Places places(columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    for (const std::string& name : words_in(columns[c].names)) {
      const auto cell = std::ranges::min_element(cells, {}, [&](const auto& words) {
        return has_name(words, name) ? words.size() : SIZE_MAX;
      });
      if (!has_name(*cell, name)) continue;
      cell->clear();
      places[c] = cell - cells.begin();
      break;
    }
  }
  return places;
}

/// Where the numbers of a row without a header begin, after any label.
std::size_t first_number(const TableLine& row) {
  std::size_t place = row.next_filled();
  while (row.has_pair() && !row.resembles_number(place) && !row.has_number(place)) ++place;
  return place;
}

/// Whether commas could group thousands, as in "1,234,567.5".
bool may_group_thousands(std::string_view digits) {
  digits = digits.substr(0, digits.find('.'));
  digits.remove_prefix(std::min(digits.size(), digits.find_first_of("0123456789")));
  if (digits.starts_with('0') || digits.size() % 4 == 0) return false;
  for (std::size_t n = 0; n < digits.size(); ++n) {
    if ((digits[n] == ',') != ((digits.size() - n) % 4 == 0)) return false;
  }
  return true;
}

/// Whether the first quote of `text` that is not doubled stands at the end of a cell.
bool closes_a_cell(std::string_view text) {
  std::size_t at = text.find('"');
  while (at != text.npos && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at != text.npos && (at + 1 == text.size() || text.find_first_of(",;|\t", at) == at + 1);
}

/// A spreadsheet's quoted cell may hold line breaks, which become blanks. A quote that is never
/// closed is a slip, and must not swallow the rows after it.
std::vector<TableLine> lines_of(const InputFile& file) {
  std::vector<TableLine> lines;
  std::string open;       // the text so far of a row that ends within a quoted cell
  std::size_t first = 0;  // where that row begins among the lines
  for_each_raw_line(file, [&](std::string_view text, std::size_t number) {
    std::string row = open.empty() ? std::string(text) : open + ' ' + std::string(text);
    const bool is_open = ends_in_quoted_cell(row) && row.size() <= limits::kMaxLineBytes;
    if (!open.empty() && !is_open && closes_a_cell(text)) {
      number = lines[first].number;
      lines.erase(lines.begin() + first, lines.end());
      text = row;
    } else if (open.empty()) {
      first = lines.size();
    }
    lines.emplace_back(text, number);
    open = is_open ? std::move(row) : "";
  });
  std::erase_if(lines,
                [](const TableLine& line) { return line.next_filled() >= line.cells.size(); });
  return lines;
}

}  // namespace

bool means_none(std::string_view cell) {
  return is_among(cell,
                  "||-|--|?|--undefined--|undefined|nan|-nan|na|n/a|#n/a|none|null|unvoiced|uv|");
}

void refuse_line(std::size_t line, std::string_view problem) {
  throw Error(fmt::format("line {}: {}", line, problem));
}

Table::Table(const InputFile& file, const TableKind& kind, bool may_be_empty)
    : kind_(kind), columns_(kind.columns.size()) {
  const std::vector<TableLine> lines = lines_of(file);
  for (const TableLine& line : read_head(lines)) {
    if (!line.is_comment && line.cells != header_) add_row(line);
  }
  if (rows_.empty() && (header_.empty() || !may_be_empty))
    throw Error("it has no line with two numbers");
}

/// Returns the lines from the first row on.
std::span<const TableLine> Table::read_head(std::span<const TableLine> lines) {
  const auto is_plain = [](const TableLine& line) { return !line.is_comment; };
  auto header = lines.end();
  auto row = lines.begin();
  for (; row != lines.end(); ++row) {
    const bool has_header = header != lines.end();
    if (!row->is_comment && (has_header ? row->has_numbers() : row->has_pair())) break;
    if (row->has_numbers() || (row->is_comment && has_header && !header->is_comment)) continue;
    if (const Places named = named_places(*row, kind_.columns); named[0] && named[1]) header = row;
  }
  if (header != lines.end()) {
    const Places named = named_places(*header, kind_.columns);
    // A comment or a sentence may name both columns by chance.
    const auto is_value = [&](std::size_t place) {
      return row->has_number(place) || (place < row->cells.size() && means_none(row->cell(place)));
    };
    if ((!header->is_comment && header->separator != ' ') ||
        (row != lines.end() && is_value(*named[0]) && is_value(*named[1]))) {
      header_ = header->cells;
      for (std::size_t c = 0; c < named.size(); ++c) {
        if (named[c]) columns_[c] = {named[c], lower_case(header_[*named[c]]), {}};
      }
      take_units(*header);
      const auto is_rule = [&named](const TableLine& line) {
        return line.cell(*named[0]).find_first_not_of("-=_:") == std::string::npos;
      };
      return {std::find_if(header + 1, row,
                           [&](const TableLine& line) {
                             return is_plain(line) && !take_units(line) && !is_rule(line);
                           }),
              lines.end()};
    }
  }
  // A mistyped first row must not pass for a title.
  const std::size_t width = row == lines.end() ? 2 : row->cells.size();
  row = std::find_if(lines.begin(), row, [&](const TableLine& line) {
    const std::size_t first = line.next_filled();
    return is_plain(line) && (line.resembles_number(first) ||
                              (line.has_number(first + 1) && line.cells.size() <= width));
  });
  if (row == lines.end()) return {};
  columns_[0].place = first_number(*row);
  columns_[1].place = first_number(*row) + 1;
  const auto title = std::find_if(std::reverse_iterator(row), lines.rend(), is_plain);
  if (title != lines.rend() && title->cells.size() > 1 && !title->has_numbers())
    take_title(*title, *row);
  return {row, lines.end()};
}

bool Table::take_units(const TableLine& line) {
  bool found = false;
  for (std::size_t c = 0; c < columns_.size(); ++c) {
    const auto units =
        units_in(line.cell(columns_[c].place.value_or(SIZE_MAX)), kind_.columns[c].is_position);
    if (units.empty()) continue;
    columns_[c].unit = units.back();
    found = true;
  }
  return found;
}

/// The line above the first row may still give units, or name one column.
void Table::take_title(const TableLine& title, const TableLine& row) {
  const Places named = named_places(title, kind_.columns);
  if (title.separator != ' ') {
    header_ = title.cells;
    if (named[0] == columns_[1].place || named[1] == columns_[0].place)
      std::swap(columns_[0].place, columns_[1].place);
  }
  if (title.separator != ' ' || title.cells.size() == row.cells.size()) {
    for (Layout& column : columns_)
      column.name = lower_case(title.cell(column.place.value_or(SIZE_MAX)));
    take_units(title);
    return;
  }
  for (std::size_t c = 0; c < 2; ++c) {
    const std::vector<Unit> units = units_in(title.text, kind_.columns[c].is_position);
    if (units.size() > 1 || (named[1] && named[0] > named[1])) {
      refuse_line(title.number, fmt::format("it is unclear what {} says of the columns; part their "
                                            "names by commas, or put # ahead of a title",
                                            excerpt(title.text)));
    }
    if (!units.empty()) columns_[c].unit = units[0];
  }
}

void Table::add_row(TableLine line) {
  const auto refuse = [&line](std::string_view problem) {
    refuse_line(line.number, fmt::format("{} {}", excerpt(line.text), problem));
  };
  for (const std::string_view cell : line.cells) {
    if (is_among(cell.substr(0, cell.find(':')),
                 "|total|totals|grand "
                 "total|subtotal|sum|average|mean|summe|gesamt|somme|totale|totaal|suma|"))
      refuse("sums up other rows; delete it");
  }
  if (!header_.empty()) {
    const std::size_t next =
        std::max({header_.size(), *columns_[0].place + 1, *columns_[1].place + 1});
    for (std::size_t n = next; n < line.cells.size() && (line.separator != ' ' || n == next); ++n) {
      if (line.has_number(n)) refuse("has more numbers than the header has names");
    }
  } else {
    // Blanks and tabs may stand in runs, so labels may move the numbers.
    const bool is_loose = line.separator == ' ' || (line.separator == '\t' && !kind_.is_measured);
    if (is_loose) std::erase(line.cells, "");
    const std::size_t first = is_loose ? first_number(line) : *columns_[0].place;
    line.cells.erase(line.cells.begin(), line.cells.begin() + std::min(first, line.cells.size()));
    if (!kind_.is_measured && line.cells.size() < 2) refuse("must hold two numbers");
    if (!kind_.is_measured && line.has_number(0) && line.has_number(1) &&
        line.has_number(line.next_filled(2)))
      refuse("must hold two numbers, unless a header names the columns");
  }
  std::vector<std::string> cells;
  for (const Layout& column : columns_) {
    const std::size_t place = header_.empty() ? cells.size() : column.place.value_or(0);
    const auto numeral = numeral_in(cells.emplace_back(column.place ? line.cell(place) : ""));
    if (numeral && numeral->digits.find(',') != std::string::npos &&
        !may_group_thousands(numeral->digits))
      has_decimal_commas_ = true;
  }
  line.cells = std::move(cells);
  rows_.push_back(std::move(line));
}

Quantity Table::quantity(const TableLine& row, std::size_t column) const {
  const std::string_view cell = row.cell(column);
  const bool is_position = kind_.columns[column].is_position;
  const bool counts_frames = is_position && !kind_.is_measured;
  if (cell.empty()) {
    refuse_line(row.number, fmt::format("{} lacks a number in column {}", excerpt(row.text),
                                        columns_[column].place.value_or(column) + 1));
  }
  auto [digits, unit] = numeral_in(cell).value_or(Numeral{});
  if (unit == Unit{}) unit = columns_[column].unit;
  if (digits.find(',') != std::string::npos && !has_decimal_commas_) {
    // Only frames, which have no fractions, and numbers with a point leave no doubt.
    if (digits.find('.') == std::string::npos && unit.measure != Measure::kFrames &&
        !(counts_frames && unit == Unit{}))
      refuse_line(row.number,
                  excerpt(cell) + " is ambiguous; write a decimal point, and no commas");
    std::erase(digits, ',');
  }
  std::ranges::replace(digits, ',', '.');
  const std::optional<double> value = parse_number(digits);
  if (!value || !unit.suits(is_position)) {
    refuse_line(row.number,
                fmt::format("{} is not a number{}", excerpt(cell),
                            counts_frames ? " of sample frames, or of seconds such as 1.5s" : ""));
  }
  return {*value * unit.scale, unit.measure};
}

}  // namespace partita::formats
