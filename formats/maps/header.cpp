#include "formats/maps/header.hpp"

#include <algorithm>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

/// Shorter words turn up inside others by chance, and count only where they stand alone.
constexpr std::size_t kTellingLetters = 5;

/// The place in `names` of the surest that `cell` has.
std::size_t rank_of(std::string_view cell, const std::vector<std::string>& names) {
  const std::vector<std::string> words = words_in(cell);
  const auto is_in_cell = [&](const std::string& name) {
    // The "in" of "time in ms" names nothing.
    if (name.size() <= 2) return !words.empty() && (words.front() == name || words.back() == name);
    return std::ranges::any_of(words, [&](const std::string& word) {
      return name.size() < kTellingLetters ? word == name : word.starts_with(name);
    });
  };
  return std::ranges::find_if(names, is_in_cell) - names.begin();
}

}  // namespace

std::vector<std::string> words_in(std::string_view text) {
  const auto is_small = [](char c) {
    return (c >= 'a' && c <= 'z') || (c & 0x80) != 0 || c == '\'';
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

std::array<std::optional<std::size_t>, 2> named_cells(const Line& header, const Columns& columns) {
  std::array<std::optional<std::size_t>, 2> cells;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const std::vector<std::string> names = words_in(columns[c].names);
    std::size_t best = names.size();
    for (std::size_t n = 0; n < header.cells.size(); ++n) {
      const std::size_t rank = rank_of(header.cells[n], names);
      if (rank < best) std::tie(best, cells[c]) = std::pair(rank, n);
    }
  }
  return cells[0] == cells[1] ? decltype(cells){} : cells;
}

std::vector<Unit> units_in(std::string_view text, const Column& column) {
  const std::string lower = lower_case(text);
  const bool is_plural =
      lower.find("frame(s)") != std::string::npos || lower.find("sample(s)") != std::string::npos;
  std::vector<Unit> units;
  for (const std::string& word : words_in(text)) {
    auto unit = is_plural && word == "s" ? std::nullopt : unit_named(word);
    for (std::size_t n = 1; !unit && n + kTellingLetters <= word.size(); ++n)
      unit = unit_named(std::string_view(word).substr(n));
    if (!unit || unit->is_position() != column.is_position) continue;
    std::erase(units, *unit);
    units.push_back(*unit);
  }
  return units;
}

}  // namespace partita::formats
