// Scala's .scl files: a description, a count, and then a pitch on each line.
#include <fmt/format.h>

#include <algorithm>

#include <partita/limits.hpp>
#include <partita/note_file.hpp>

#include "formats/io/text.hpp"

namespace partita {
namespace {

constexpr double kMostDegrees = 10'000;

/// What follows the number on a line is a remark.
std::string_view leading_number(std::string_view line) {
  return line.substr(0, line.find_first_of(" \t!;#"));
}

/// Cents have a point, and anything else is a ratio.
double semitones_in(std::string_view line) {
  const std::string_view word = leading_number(line);
  const auto number = [line](std::string_view text) {
    std::string digits(text);
    std::ranges::replace(digits, ',', '.');
    if (const auto value = text::parse_number(digits)) return *value;
    throw Error(text::excerpt(line) + " is no pitch; write cents as 702.0, or a ratio as 3/2");
  };
  const std::string_view rest = text::trimmed(line.substr(word.size()));
  double semitones = 0;
  if (const std::size_t slash = line.find('/'); slash < word.size() || rest.starts_with('/')) {
    semitones = 12 * std::log2(number(text::trimmed(line.substr(0, slash))) /
                               number(leading_number(text::trimmed(line.substr(slash + 1)))));
  } else {
    semitones = word.find_first_of(".,") != std::string_view::npos ? number(word) / 100
                                                                   : 12 * std::log2(number(word));
  }
  if (std::abs(semitones) <= 2 * limits::kMaxSemitones) return semitones;
  throw Error(text::excerpt(line) +
              " is not within 12 octaves of the root; cents need a point, as in 702.0");
}

std::optional<std::size_t> count_in(std::string_view line) {
  const auto count = text::parse_number(leading_number(line));
  if (!count || *count < 0 || *count > kMostDegrees || *count != std::floor(*count))
    return std::nullopt;
  return static_cast<std::size_t>(*count);
}

}  // namespace

Scale read_scale(const InputFile& file, double root_key) {
  std::vector<std::pair<std::string, std::size_t>> lines;
  return naming(file.name(), [&] {
    text::for_each_line(file, [&lines](std::string_view line, std::size_t number) {
      if (!line.starts_with('!') && lines.size() < kMostDegrees + 2)
        lines.emplace_back(line, number);
    });
    // The description may be blank, or begin with a number.
    const auto counts = [&lines](std::size_t at) {
      return at < lines.size() && count_in(lines[at].first) &&
             *count_in(lines[at].first) < lines.size() - at;
    };
    const bool is_blank =
        counts(0) && (!counts(1) || *count_in(lines[0].first) == lines.size() - 1);
    const bool has_words = !lines.empty() && !text::parse_number(lines[0].first);
    const std::size_t at = is_blank && !(has_words && counts(1)) ? 0 : 1;
    if (at >= lines.size() || !count_in(lines[at].first))
      throw Error(
          "this is no Scala scale, which has a description, then a count, and then its pitches");
    const std::size_t count = *count_in(lines[at].first);
    if (count == 0 || !counts(at)) {
      throw Error(
          fmt::format("line {} promises {} pitches, and {} follow; a scale needs at least one",
                      lines[at].second, count, lines.size() - at - 1));
    }
    Scale scale{{root_key}, 0};
    for (const auto& [line, number] : std::span(lines).subspan(at + 1, count)) {
      scale.period =
          naming(fmt::format("line {}", number), [&text = line] { return semitones_in(text); });
      scale.keys.push_back(root_key + scale.period);
    }
    scale.keys.pop_back();
    if (!(scale.period > 0))
      throw Error("the last pitch, at which the scale repeats, must lie above its root");
    return scale;
  });
}

}  // namespace partita
