// Scala's scales (.scl) and keyboard mappings (.kbm), and Ableton's scales (.ascl), which are
// Scala's with directives in their comments.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>
#include <partita/note_file.hpp>

#include "formats/io/text.hpp"
#include "libmodel/notes/names.hpp"

namespace partita {
namespace {

constexpr double kMostDegrees = 10'000;
constexpr double kUsualRoot = 60;

struct ScalaLine {
  std::string text;
  std::size_t number = 0;
};

/// Takes the number with which `text` begins. What follows a line's numbers is a remark.
std::string take_numeral(std::string_view& text) {
  std::size_t end = text.find_first_of(" \t!;#/");
  if (!text::parse_number(text.substr(0, end))) end = text.find_first_not_of("+-0123456789.,");
  std::string digits(text.substr(0, end));
  text = text::trimmed(text.substr(digits.size()));
  std::ranges::replace(digits, ',', '.');
  return digits;
}

std::optional<double> leading_number(std::string_view line) {
  return text::parse_number(take_numeral(line));
}

/// Cents have a point, and anything else is a ratio.
double semitones_in(const ScalaLine& line, const InputFile& file) {
  constexpr double kWidestLikelyRatio = 16;  // four octaves; 17 and up may well be cents
  std::string_view rest = line.text;
  const std::string digits = take_numeral(rest);
  const bool is_fraction = rest.starts_with('/') && !rest.starts_with("//");
  const auto value = text::parse_number(digits);
  const auto divisor = is_fraction ? leading_number(text::trimmed(rest.substr(1))) : 1;
  if (!value || !divisor)
    throw Error(text::excerpt(line.text) + " is no pitch; write cents as 702.0, or a ratio as 3/2");
  const bool is_cents = !is_fraction && (digits.find('.') != std::string::npos ||
                                         text::lower_case(rest).starts_with("cent"));
  const double semitones = is_cents ? *value / 100 : 12 * std::log2(*value / *divisor);
  if (!(std::abs(semitones) <= 2 * limits::kMaxSemitones)) {
    throw Error(text::excerpt(line.text) +
                " is not within 12 octaves of the root; cents need a point, as in 702.0");
  }
  if (!is_cents && !is_fraction && *value > kWidestLikelyRatio) {
    file.remark(
        Remark::kWarning,
        fmt::format("line {0}: {1} has no point, so it is the ratio {1}:1; for cents, write {1}.0",
                    line.number, digits));
  }
  return semitones;
}

/// The key of the root, by "! @ABL REFERENCE_PITCH octave degree Hz".
double ableton_root(const ScalaLine& line, const Scale& scale) {
  const std::vector<std::string> words = notes::words_of(line.text, "! \t");
  const auto number = [&words](std::size_t n) {
    return n < words.size() ? leading_number(words[n]).value_or(-1) : -1;
  };
  const double degree = number(3);
  const double hz = number(4);
  if (degree < 0 || degree >= scale.keys.size() || degree != std::floor(degree) || hz < 1 ||
      hz > limits::kMaxRate) {
    throw Error(
        fmt::format("line {}: REFERENCE_PITCH takes an octave, a degree from 0 to {}, and Hz",
                    line.number, scale.keys.size() - 1));
  }
  return key_of(hz) - (scale.keys[static_cast<std::size_t>(degree)] - scale.keys[0]);
}

std::optional<std::size_t> count_in(std::string_view line) {
  const auto count = leading_number(line);
  if (!count || *count < 0 || *count > kMostDegrees || *count != std::floor(*count))
    return std::nullopt;
  return static_cast<std::size_t>(*count);
}

}  // namespace

Scale read_scale(const InputFile& file, double root_key) {
  std::vector<ScalaLine> lines;
  std::optional<ScalaLine> reference;
  return naming(file.name(), [&] {
    text::for_each_line(file, [&](std::string_view line, std::size_t number) {
      if (!line.starts_with('!')) {
        if (lines.size() < kMostDegrees + 2) lines.push_back({std::string(line), number});
      } else if (text::trimmed(line.substr(1)).starts_with("@ABL REFERENCE_PITCH")) {
        reference = {std::string(line), number};
      }
    });
    // The description may be blank, or begin with a number.
    const auto counts = [&lines](std::size_t at) {
      return at < lines.size() && count_in(lines[at].text) &&
             *count_in(lines[at].text) < lines.size() - at;
    };
    const bool is_blank = counts(0) && (!counts(1) || *count_in(lines[0].text) == lines.size() - 1);
    const bool has_words = !lines.empty() && !text::parse_number(lines[0].text);
    const std::size_t at = is_blank && !(has_words && counts(1)) ? 0 : 1;
    if (at >= lines.size() || !count_in(lines[at].text))
      throw Error(
          "this is no Scala scale, which has a description, then a count, and then its pitches");
    const std::size_t count = *count_in(lines[at].text);
    if (count == 0 || !counts(at)) {
      throw Error(
          fmt::format("line {} promises {} pitches, and {} follow; a scale needs at least one",
                      lines[at].number, count, lines.size() - at - 1));
    }
    Scale scale{{root_key}, 0};
    for (const ScalaLine& line : std::span(lines).subspan(at + 1, count)) {
      scale.period =
          naming(fmt::format("line {}", line.number), [&] { return semitones_in(line, file); });
      scale.keys.push_back(root_key + scale.period);
    }
    scale.keys.pop_back();
    if (!(scale.period > 0))
      throw Error("the last pitch, at which the scale repeats, must lie above its root");
    if (!reference) return scale;
    if (root_key != kUsualRoot)
      file.remark(Remark::kWarning, "it states its own reference pitch, so the root had no effect");
    const double move = ableton_root(*reference, scale) - root_key;
    for (double& key : scale.keys) key += move;
    scale.states_pitch = true;
    return scale;
  });
}

KeyboardMapping read_keyboard_mapping(const InputFile& file) {
  enum Field : std::uint8_t {
    kSize,
    kFirstKey,
    kLastKey,
    kMiddleKey,
    kReferenceKey,
    kReferenceHz,
    kOctave,
    kDegrees
  };
  return naming(file.name(), [&] {
    std::vector<std::optional<double>> values;
    text::for_each_line(file, [&values](std::string_view line, std::size_t) {
      const std::size_t field = values.size();
      if (line.starts_with('!') ||
          (field >= kDegrees && field - kDegrees >= values[kSize].value_or(0)))
        return;
      if (field >= kDegrees && text::lower_case(line).starts_with('x')) return values.push_back({});
      const double value = leading_number(line).value_or(NAN);
      if (field == kReferenceHz && !(value >= 1 && value <= limits::kMaxRate))
        throw Error(text::excerpt(line) + " is no reference frequency in Hz");
      if (field != kReferenceHz && (!(std::abs(value) <= kMostDegrees) ||
                                    value != std::floor(value) || (value < 0 && field < kDegrees)))
        throw Error(text::excerpt(line) + " is no size, key or degree of a keyboard mapping");
      values.emplace_back(value);
    });
    if (values.size() < kDegrees) {
      throw Error(
          "this is no keyboard mapping, which has a size, a first, a last, a middle and a "
          "reference key, a frequency, and the degree of its octave");
    }
    const auto whole = [&values](Field field) {
      return static_cast<int>(values[field].value_or(0));
    };
    KeyboardMapping mapping{whole(kMiddleKey),
                            whole(kReferenceKey),
                            values[kReferenceHz].value_or(0),
                            whole(kOctave),
                            {values.begin() + kDegrees, values.end()}};
    mapping.degrees.resize(whole(kSize));  // keys that it leaves out are unmapped
    return mapping;
  });
}

}  // namespace partita
