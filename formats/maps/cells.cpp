#include "formats/maps/cells.hpp"

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <boost/tokenizer.hpp>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

constexpr auto kNowhere = std::string_view::npos;
constexpr std::string_view kDigits = "0123456789";
constexpr std::string_view kCapitals = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

using enum Measure;

constexpr std::pair<std::string_view, Unit> kUnits[] = {
    {" frame frames sample samples smp ", {kFrames}},
    {" s sec secs second seconds ", {kSeconds}},
    {" ms msec msecs millis millisecond milliseconds ", {kSeconds, 1e-3}},
    {" us \u00B5s \u03BCs usec microsecond microseconds ", {kSeconds, 1e-6}},
    {" min mins minute minutes ", {kSeconds, 60}},
    {" beat beats bar bars tick ticks percent ", {kBeats}},
    {" st semitone semitones ", {kSemitones}},
    {" ct cent cents ", {kSemitones, 0.01}},
    {" oct octave octaves ", {kSemitones, 12}},
    {" ratio factor ", {kRatio}},
    {" hz hertz ", {kHertz}},
    {" khz ", {kHertz, 1e3}},
    {" midi note ", {kNote}}};

bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

/// Such as #N/A, #REF! or, in German, #NV.
bool starts_with_sheet_error(std::string_view text) {
  const std::string_view word = text.substr(0, text.find_first_of(",;|\t \""));
  if (word.size() < 3 || word[0] != '#') return false;
  return word == "#NV" ||
         (word.find_first_of("/!?") != kNowhere && word.find_first_of(kCapitals) != kNowhere &&
          std::ranges::none_of(word, [](char c) { return c >= 'a' && c <= 'z'; }));
}

/// Where a comment begins after the cells. "C#4" and "take #2" are labels.
std::size_t comment_place(std::string_view text) {
  bool quoted = false;
  for (std::size_t n = 1; n < text.size(); ++n) {
    quoted = quoted != (text[n - 1] == '"');
    const std::string_view rest = text.substr(n);
    if (quoted || is_letter(text[n - 1]) || starts_with_sheet_error(rest)) continue;
    if (rest.starts_with("//") || rest.starts_with("# ")) return n;
    if (rest[0] == '#' && kDigits.find(text[n - 1]) != kNowhere) return n;
  }
  return kNowhere;
}

/// The length of the mark that makes a whole line a comment, or 0.
std::size_t comment_mark(std::string_view text) {
  const std::size_t end = std::min(text.find_first_not_of("#%/;`"), text.size());
  // Semicolons may also part an empty first cell from the others.
  const bool is_comment =
      text.starts_with("//") || text.starts_with("```") || text.starts_with('%') ||
      (text.starts_with('#') && !starts_with_sheet_error(text)) ||
      (text.starts_with(';') && text.find(';', end) == kNowhere && !numeral_in(text.substr(end)));
  return is_comment ? end : 0;
}

Line parted(Line line, const std::string& separators, Line::Parting parting) {
  constexpr std::size_t kMaxCells = 256;  // more than a table of two columns has beside them
  using Separator = boost::escaped_list_separator<char>;
  line.parting = parting;
  for (const std::string& token : boost::tokenizer(line.text, Separator("", separators, "\""))) {
    const std::string cell(trimmed(token));
    if (line.cells.size() == kMaxCells) break;
    if (parting == Line::Parting::kBlanks) {
      if (cell.empty()) continue;
      // "1.5 s" and "time (s)" are one cell each, but the "bar" of "1500 bar 2" begins a label.
      const bool is_unit = cell == "s" || cell == "ms" || lower_case(cell) == "hz";
      if (!line.cells.empty() && (is_unit || cell[0] == '(' || cell[0] == '[') &&
          is_unit == line.has_number(line.cells.size() - 1)) {
        line.cells.back() += ' ' + cell;
        continue;
      }
    }
    line.cells.push_back(cell);
  }
  return line;
}

}  // namespace

std::optional<Unit> unit_named(std::string_view word) {
  if (word.empty() || word.find(' ') != kNowhere) return std::nullopt;
  const std::string padded = ' ' + std::string(word) + ' ';
  for (const auto& [words, unit] : kUnits) {
    if (words.find(padded) != kNowhere) return unit;
  }
  return std::nullopt;
}

std::optional<Numeral> numeral_in(std::string_view cell) {
  const std::size_t last = cell.find_last_of("0123456789.");
  if (last == kNowhere || cell.starts_with(',')) return std::nullopt;
  Numeral numeral{std::string(cell.substr(0, last + 1)), {}};
  if (const std::string_view suffix = trimmed(cell.substr(last + 1)); !suffix.empty()) {
    const auto unit = unit_named(lower_case(suffix));
    if (!unit || unit->measure == kBeats || unit->measure == kNote || suffix == "st")
      return std::nullopt;
    numeral.unit = *unit;
  }
  // These can only group thousands.
  for (const char* mark : {"\u00A0", "\u202F", "\u2019", "'"})
    boost::replace_all(numeral.digits, mark, "");
  std::string plain = numeral.digits;
  if (plain.find(",,") != kNowhere || plain.find(',', plain.find('.')) != kNowhere)
    return std::nullopt;
  std::erase(plain, ',');
  return parse_number(plain) ? std::optional(numeral) : std::nullopt;
}

bool resembles_number(std::string_view cell) {
  if (starts_with_sheet_error(cell)) return true;
  const std::size_t digit = cell.find_first_of(kDigits);
  return digit != kNowhere && cell.substr(0, digit).find_first_not_of("+-.,OolI\u2212") == kNowhere;
}

std::size_t Line::numbers() const {
  return std::ranges::count_if(cells,
                               [](const std::string& one) { return numeral_in(one).has_value(); });
}

std::size_t Line::next_filled(std::size_t index) const {
  while (index < cells.size() && cells[index].empty()) ++index;
  return index;
}

Line split_line(std::string_view text, std::size_t number) {
  using enum Line::Parting;
  const std::size_t mark = comment_mark(trimmed(text));
  if (mark > 0) text = trimmed(text).substr(mark);
  const Line whole{number, std::string(text.substr(0, comment_place(text))), mark > 0};
  const auto starts_with_two = [](const Line& line) {
    return line.has_number(0) && line.has_number(1);
  };

  Line by_marks =
      parted(whole, "\t;|", whole.text.find_first_of(";|") == kNowhere ? kTabs : kMarks);
  if (by_marks.numbers() >= 2) return by_marks;
  // A comma parts only where nothing else does, so that "0,5s 1,5s" keeps its decimals.
  Line by_blanks = parted(whole, "\t ", kBlanks);
  if (starts_with_two(by_blanks)) return by_blanks;
  Line by_commas = parted(whole, ",", kMarks);
  if (by_commas.numbers() >= 2) return by_commas;
  if (by_marks.next_filled(by_marks.next_filled(0) + 1) < by_marks.cells.size() &&
      by_marks.numbers() > 0)
    return by_marks;
  if (Line by_any = parted(whole, "\t ,;|", kBlanks); starts_with_two(by_any)) return by_any;
  if (by_blanks.numbers() >= 2) return by_blanks;
  if (by_marks.cells.size() >= 2 && trimmed(whole.text).find_first_of("\t;|") != kNowhere)
    return by_marks;
  return by_commas.cells.size() >= 2 ? by_commas : by_blanks;
}

}  // namespace partita::formats
