// Numbers with units, and the words that name units.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace partita::formats {

enum class Measure {
  kUnstated,
  // Of a position.
  kFrames,
  kSeconds,
  kBeats,  ///< and whatever else needs a tempo
  // Of a pitch.
  kSemitones,
  kRatio,
  kHertz,
  kNote,
  // Of either.
  kPercent
};

struct Unit {
  Measure measure = Measure::kUnstated;
  double scale = 1;  ///< 0.001 for milliseconds

  [[nodiscard]] bool suits(bool position) const {
    return measure == Measure::kUnstated || measure == Measure::kPercent ||
           position == (measure < Measure::kSemitones);
  }
  bool operator==(const Unit&) const = default;
};

/// Digits with any commas still among them, since only the whole table tells what those mean.
struct Numeral {
  std::string digits;
  Unit unit;
};

[[nodiscard]] std::optional<Numeral> numeral_in(std::string_view cell);

/// In lower case. "SourceTime_ms" has three.
[[nodiscard]] std::vector<std::string> words_in(std::string_view text);

/// The different units of a position, or else of a pitch, that `text` names, in its order.
[[nodiscard]] std::vector<Unit> units_in(std::string_view text, bool position);

}  // namespace partita::formats
