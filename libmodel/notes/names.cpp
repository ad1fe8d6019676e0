#include "libmodel/notes/names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include <partita/error.hpp>
#include <partita/notes.hpp>

namespace partita {
namespace notes {
namespace {

constexpr int kLowestOctave = -1, kHighestOctave = 10;  // from 8 Hz to 32 kHz

int key_in(int octave, const NoteName& name) { return 12 * (octave + 1) + name.semitones; }

}  // namespace

std::optional<NoteName> parse_name(std::string_view text) {
  constexpr std::string_view kLetters = "C D EF G A Bc d ef g a b";
  const std::size_t letter =
      text.empty() || text[0] == ' ' ? std::string_view::npos : kLetters.find(text[0]);
  if (letter == std::string_view::npos) return std::nullopt;
  NoteName name{static_cast<int>(letter % 12), {}};
  text.remove_prefix(1);
  for (const auto& [sign, step] :
       {std::pair<std::string_view, int>{"#", 1}, {"♯", 1}, {"b", -1}, {"♭", -1}}) {
    if (!text.starts_with(sign)) continue;
    name.semitones += step;
    text.remove_prefix(sign.size());
    break;
  }
  if (text.empty()) return name;
  int octave = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), octave);
  if (error != std::errc() || end != text.data() + text.size() || octave < kLowestOctave ||
      octave > kHighestOctave)
    return std::nullopt;
  name.octave = octave;
  return name;
}

std::vector<std::string> words_of(std::string_view text, std::string_view separators) {
  std::vector<std::string> words;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of(separators), text.size());
    if (end > 0) words.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return words;
}

}  // namespace notes

double key_of(double hz) { return 69 + 12 * std::log2(std::max(hz, 1.0) / 440); }

std::string note_name(double hz) {
  constexpr std::array kNames{"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"};
  if (!std::isfinite(hz)) throw UsageError(fmt::format("no note lies at {} Hz", hz));
  const double key = std::round(key_of(hz));
  const double octave = std::floor(key / 12);
  return fmt::format("{}{}", kNames[static_cast<std::size_t>(key - 12 * octave)],
                     static_cast<int>(octave) - 1);
}

std::vector<int> named_keys(std::string_view list) {
  using namespace notes;
  std::vector<int> keys;
  for (const std::string& word : words_of(list, ", \t")) {
    const std::size_t colon = word.find(':');
    const auto low = parse_name(word.substr(0, colon));
    if (colon == std::string::npos && low) {
      for (int octave = low->octave.value_or(kLowestOctave);
           octave <= low->octave.value_or(kHighestOctave); ++octave)
        keys.push_back(key_in(octave, *low));
      continue;
    }
    if (colon == std::string::npos)
      throw UsageError(fmt::format("'{}' is no note; write one as C4, F#3 or Bb2", word));
    const auto key_at = [&word](const std::string& end, int otherwise) {
      const auto name = parse_name(end);
      if (name && name->octave) return key_in(*name->octave, *name);
      if (end.empty()) return otherwise;
      throw UsageError(fmt::format("'{}' is no range of notes; write one as C3:G#4", word));
    };
    const int from = key_at(word.substr(0, colon), key_in(kLowestOctave, {}));
    const int to = key_at(word.substr(colon + 1), key_in(kHighestOctave + 1, {}));
    if (from > to) throw UsageError(fmt::format("the notes '{}' must run from low to high", word));
    for (int key = from; key <= to; ++key) keys.push_back(key);
  }
  if (keys.empty()) throw UsageError("name a note, such as C4, F#3 or Bb2");
  return keys;
}

}  // namespace partita
