// Scales by name, their tuning, and the pitch of a scale that is nearest to another.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <complex>
#include <numbers>

#include <partita/error.hpp>
#include <partita/notes.hpp>

#include "libmodel/notes/names.hpp"

namespace partita {
namespace {

struct Mode {
  std::string_view name;
  std::string_view steps;  ///< semitones from each degree to the next
};

constexpr Mode kModes[] = {
    {"major", "2212221"},         {"minor", "2122122"},          {"harmonic-minor", "2122131"},
    {"melodic-minor", "2122221"}, {"dorian", "2122212"},         {"phrygian", "1222122"},
    {"lydian", "2221221"},        {"mixolydian", "2212212"},     {"locrian", "1221222"},
    {"pentatonic", "22323"},      {"minor-pentatonic", "32232"}, {"blues", "321132"},
    {"whole-tone", "222222"},     {"chromatic", "111111111111"}};

/// As chord symbols and tags write them. Longer names come first, since they may end in shorter.
constexpr std::pair<std::string_view, std::string_view> kShortModes[] = {
    {"major", "major"}, {"minor", "minor"}, {"ionian", "major"}, {"aeolian", "minor"},
    {"maj", "major"},   {"min", "minor"},   {"M", "major"},      {"m", "minor"}};

/// "F#m" becomes the two words "F#" and "minor".
std::vector<std::string> root_and_mode(std::string_view name) {
  for (const auto& [ending, mode] : kShortModes) {
    if (!name.ends_with(ending)) continue;
    const auto root = notes::words_of(name.substr(0, name.size() - ending.size()), ": \t");
    if (root.size() == 1 && notes::parse_name(root[0])) return {root[0], std::string(mode)};
  }
  return notes::words_of(name, ": \t-_");
}

int floor_quotient(int a, int b) {
  return static_cast<int>(std::floor(static_cast<double>(a) / b));
}

Scale from_mode(const Mode& mode, int key) {
  Scale scale;
  for (const char step : mode.steps) {
    scale.keys.push_back(key);
    key += step - '0';
  }
  return scale;
}

}  // namespace

double Scale::nearest(double key) const {
  double best = HUGE_VAL;
  for (const double own : keys) {
    const double near = period > 0 ? own + period * std::round((key - own) / period) : own;
    if (std::abs(near - key) < std::abs(best - key)) best = near;
  }
  return std::isfinite(best) ? best : key;
}

Scale named_scale(std::string_view name) {
  const std::vector<std::string> words = root_and_mode(name);
  const auto root = words.empty() ? std::nullopt : notes::parse_name(words[0]);
  std::string mode;
  for (std::size_t n = root ? 1 : 0; n < words.size(); ++n)
    mode += (mode.empty() ? "" : "-") + words[n];
  for (char& letter : mode)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  const Mode* known = std::ranges::find(kModes, mode, &Mode::name);
  if (known != std::end(kModes) && (root || mode == "chromatic"))
    return from_mode(*known, root ? root->semitones : 0);
  try {
    const std::vector<int> keys = named_keys(name);
    return {{keys.begin(), keys.end()}, 0};
  } catch (const UsageError&) {
    std::string modes;
    for (const Mode& each : kModes) modes.append(modes.empty() ? "" : ", ").append(each.name);
    throw UsageError(
        fmt::format("'{}' is no scale; give chromatic, notes such as C,Eb,G, or a root and a mode "
                    "such as F:major or Em. The modes are {}",
                    name, modes));
  }
}

double reference_pitch(std::span<const Note> notes) {
  // The mean on a circle of one semitone, since 49 cents sharp lies beside 49 cents flat.
  constexpr double kTurn = 2 * std::numbers::pi;
  std::complex<double> sum;
  for (const Note& note : notes)
    sum += (note.end - note.start) * note.confidence * std::polar(1.0, kTurn * key_of(note.hz));
  return 440 * std::exp2(std::arg(sum) / kTurn / 12);
}

Scale at_reference(Scale scale, double hz) {
  if (scale.states_pitch)
    throw UsageError("the scale or its keyboard mapping states its own reference pitch");
  if (!(hz >= 220 && hz <= 880))
    throw UsageError(fmt::format("the pitch of A4 must be from 220 to 880 Hz, not {}", hz));
  for (double& key : scale.keys) key += 12 * std::log2(hz / 440);
  return scale;
}

Scale mapped(const Scale& scale, const KeyboardMapping& mapping) {
  if (scale.keys.empty() || !(scale.period > 0))
    throw UsageError("a keyboard mapping needs a scale that repeats, and not a list of notes");
  const auto count = static_cast<int>(scale.keys.size());
  const auto semitones_of = [&](int degree) {
    const int round = floor_quotient(degree, count);
    return round * scale.period + scale.keys[degree - round * count] - scale.keys[0];
  };
  std::vector<std::optional<int>> degrees = mapping.degrees;
  for (int degree = 0; mapping.degrees.empty() && degree < count; ++degree)
    degrees.emplace_back(degree);
  const bool has_octave = !mapping.degrees.empty() && mapping.octave_degree > 0;
  Scale result{{}, has_octave ? semitones_of(mapping.octave_degree) : scale.period, true};

  const auto size = static_cast<int>(degrees.size());
  const int steps = mapping.reference_key - mapping.middle_key;
  const int round = floor_quotient(steps, size);
  const std::optional<int> reference = degrees[steps - round * size];
  if (!reference) throw Error("the keyboard mapping gives its reference key no degree");
  const double root =
      key_of(mapping.reference_hz) - round * result.period - semitones_of(*reference);
  for (const std::optional<int>& degree : degrees) {
    if (degree) result.keys.push_back(root + semitones_of(*degree));
  }
  return result;
}

}  // namespace partita
