// Scales by name, and the pitch of a scale that is nearest to another.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>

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
  const std::vector<std::string> words = notes::words_of(name, ": \t-_");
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
                    "such as F:major. The modes are {}",
                    name, modes));
  }
}

}  // namespace partita
