#include "formats/table/quantity.hpp"

#include <boost/algorithm/string/replace.hpp>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

using enum Measure;

constexpr std::pair<std::string_view, Unit> kUnits[] = {
    {" frame frames sample samples smp ", {kFrames}},
    {" s sec secs second seconds ", {kSeconds}},
    {" ms msec msecs millis millisecond milliseconds ", {kSeconds, 1e-3}},
    {" us \u00B5s \u03BCs usec microsecond microseconds ", {kSeconds, 1e-6}},
    {" min mins minute minutes ", {kSeconds, 60}},
    {" beat beats bar bars tick ticks ", {kBeats}},
    {" st semitone semitones ", {kSemitones}},
    {" ct cent cents ", {kSemitones, 0.01}},
    {" oct octave octaves ", {kSemitones, 12}},
    {" ratio factor ", {kRatio}},
    {" hz hertz ", {kHertz}},
    {" khz ", {kHertz, 1e3}},
    {" midi note ", {kNote}},
    {" percent percentage % ", {kPercent, 0.01}}};

std::optional<Unit> unit_named(std::string_view word) {
  if (word.find(' ') != std::string_view::npos) return std::nullopt;
  const std::string padded = ' ' + std::string(word) + ' ';
  for (const auto& [words, unit] : kUnits) {
    if (words.find(padded) != std::string_view::npos) return unit;
  }
  return std::nullopt;
}

}  // namespace

std::optional<Numeral> numeral_in(std::string_view cell) {
  const std::size_t last = cell.find_last_of("0123456789.");
  if (last == std::string_view::npos || cell.starts_with(',')) return std::nullopt;
  Numeral numeral{std::string(cell.substr(0, last + 1)), {}};
  if (const std::string_view suffix = trimmed(cell.substr(last + 1)); !suffix.empty()) {
    // "1st" and "2 bars" are labels.
    const auto unit = unit_named(lower_case(suffix));
    if (!unit || unit->measure == kBeats || unit->measure == kNote || suffix == "st")
      return std::nullopt;
    numeral.unit = *unit;
  }
  for (const char* thousands_mark : {"\u00A0", "\u202F", "\u2019", "'"})
    boost::replace_all(numeral.digits, thousands_mark, "");
  std::string plain = numeral.digits;
  if (plain.find(",,") != std::string::npos ||
      plain.find(',', plain.find('.')) != std::string::npos)
    return std::nullopt;
  std::erase(plain, ',');
  return parse_number(plain) ? std::optional(numeral) : std::nullopt;
}

std::vector<std::string> words_in(std::string_view text) {
  const auto is_small = [](char c) {
    return (c >= 'a' && c <= 'z') || (c & 0x80) != 0 || c == '\'' || c == '%';
  };
  std::vector<std::string> words(1);
  for (std::size_t n = 0; n < text.size(); ++n) {
    const char c = text[n];
    const bool is_capital = c >= 'A' && c <= 'Z';
    const bool belongs = is_small(c) || is_capital || (c == '0' && words.back() == "f");
    const bool is_hump = is_capital && n > 0 && is_small(text[n - 1]) && words.back() != "k";
    if ((!belongs || is_hump) && !words.back().empty()) words.emplace_back();
    if (belongs) words.back() += lower_case(text.substr(n, 1));
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::vector<Unit> units_in(std::string_view text, bool position) {
  constexpr std::size_t kLeastEnding = 5;  // "srcframes" ends in a unit, but "items" does not
  std::string plain(text);
  for (const std::string unit : {"frame", "sample"})
    boost::ireplace_all(plain, unit + "(s)", unit);  // a plural, and not seconds
  std::vector<Unit> units;
  for (const std::string& word : words_in(plain)) {
    auto unit = unit_named(word);
    for (std::size_t n = 1; !unit && n + kLeastEnding <= word.size(); ++n)
      unit = unit_named(std::string_view(word).substr(n));
    if (!unit || !unit->suits(position)) continue;
    std::erase(units, *unit);
    units.push_back(*unit);
  }
  return units;
}

}  // namespace partita::formats
