#include "formats/table/line.hpp"

#include <algorithm>

#include "formats/io/text.hpp"
#include "formats/table/quantity.hpp"

namespace partita::formats {
namespace {

constexpr auto kNowhere = std::string_view::npos;

/// Such as #N/A, #REF! or, in German, #NV.
bool starts_with_sheet_error(std::string_view text) {
  constexpr std::size_t kLongest = 16;
  std::string_view word = text.substr(0, kLongest);
  word = word.substr(0, word.find_first_of(",;|\t \""));
  return word == "#NV" || (word.size() > 3 && word[0] == '#' &&
                           word.find_first_of("/!?") != kNowhere && lower_case(word) != word &&
                           std::ranges::none_of(word, [](char c) { return c >= 'a' && c <= 'z'; }));
}

/// The length of the mark that makes a whole line a comment, or 0.
std::size_t comment_mark(std::string_view text) {
  const std::size_t end = std::min(text.find_first_not_of("#%/;`"), text.size());
  // A semicolon may also follow an empty first cell.
  const bool is_comment =
      text.starts_with("//") || text.starts_with("```") || text.starts_with('%') ||
      (text.starts_with('#') && !starts_with_sheet_error(text)) ||
      (text.starts_with(';') && text.find(';', end) == kNowhere && !numeral_in(text.substr(end)));
  return is_comment ? end : 0;
}

/// Quotes are as in RFC 4180. A comment ends the cells, but "C#4" and "take #2" hold none.
std::vector<std::string> split_cells(std::string_view text, std::string_view separators) {
  constexpr std::size_t kMostCells = 256;
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (std::size_t n = 0; n < text.size() && cells.size() <= kMostCells; ++n) {
    const std::string_view rest = text.substr(n);
    const char before = n > 0 ? text[n - 1] : ' ';
    const bool after_word = (before | 0x20) >= 'a' && (before | 0x20) <= 'z';
    if (rest[0] == '"') {
      if (!quoted && before == '"') cells.back() += '"';
      quoted = !quoted;
    } else if (!quoted && !after_word &&
               (rest.starts_with("//") || rest.starts_with("# ") ||
                (rest[0] == '#' && before >= '0' && before <= '9'))) {
      break;
    } else if (!quoted && separators.find(rest[0]) != kNowhere) {
      cells.emplace_back();
    } else {
      cells.back() += rest[0];
    }
  }
  for (std::string& cell : cells) cell = std::string(trimmed(cell));
  return cells;
}

/// "1.5 s" and "time (s)" are one cell each.
std::vector<std::string> split_at_blanks(std::string_view text) {
  std::vector<std::string> cells;
  for (std::string& word : split_cells(text, " \t")) {
    // As in "500 1500;" and "500 1500, kick".
    if (!cells.empty() && (word.ends_with(';') || word.ends_with(','))) word.pop_back();
    if (word.empty()) continue;
    const bool is_unit = word == "s" || word == "ms" || lower_case(word) == "hz";
    if (!cells.empty() && (numeral_in(cells.back()) ? is_unit : word[0] == '(' || word[0] == '['))
      cells.back() += ' ' + word;
    else
      cells.push_back(word);
  }
  return cells;
}

}  // namespace

bool ends_in_quoted_cell(std::string_view text) {
  if (comment_mark(trimmed(text)) > 0) return false;
  bool quoted = false;
  for (std::size_t at = text.find('"'); at != kNowhere; at = text.find('"', at + 1))
    quoted = !quoted && (at == 0 || std::string_view("\",;|\t").find(text[at - 1]) != kNowhere);
  return quoted;
}

TableLine::TableLine(std::string_view line, std::size_t line_number)
    : number(line_number), text(trimmed(line)) {
  if (const std::size_t mark = comment_mark(text); mark > 0) {
    is_comment = true;
    line = std::string_view(text).substr(mark);
  }
  line = line.substr(0, line.find_last_not_of(" \t") + 1);
  if (const std::size_t gap = text.find_first_of(" \t"); gap != kNowhere && text[gap] == ' ') {
    cells = split_at_blanks(line);
    if (has_number(0) && has_number(1)) return;
  }
  // A label may hold another separator, so the first pass asks for one that yields a number.
  for (const bool needs_number : {true, false}) {
    for (const std::string_view separators : {"\t", ";|", ","}) {
      cells = split_cells(line, separators);
      if (cells.size() == 1 || (needs_number && !has_numbers())) continue;
      // A spreadsheet holds "500 1500" in one cell, and may add a label.
      if (!needs_number && resembles_number(0) && !resembles_number(1) &&
          split_at_blanks(cells[0]).size() == 2)
        cells = split_at_blanks(cells[0]);
      else
        separator = separators[0];
      return;
    }
  }
  cells = split_at_blanks(line);
}

bool TableLine::has_number(std::size_t index) const { return numeral_in(cell(index)).has_value(); }

bool TableLine::has_numbers() const {
  return std::ranges::any_of(cells, [](const std::string& one) { return !!numeral_in(one); });
}

bool TableLine::has_pair() const {
  for (std::size_t n = 0; n < cells.size(); ++n) {
    if (has_number(n) && has_number(next_filled(n + 1))) return true;
  }
  return false;
}

bool TableLine::resembles_number(std::size_t index) const {
  const std::string_view one = cell(index);
  const std::size_t digit = one.find_first_of("0123456789");
  return starts_with_sheet_error(one) ||
         (digit != kNowhere && one.find_first_not_of("+-.,OolI\u2212") == digit);
}

std::size_t TableLine::next_filled(std::size_t index) const {
  while (index < cells.size() && cells[index].empty()) ++index;
  return index;
}

}  // namespace partita::formats
