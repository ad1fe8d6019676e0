// The changes of time and pitch that a command line asks for. Each is checked when it is read, and
// completed once the sound is known.
#pragma once

#include <optional>

#include <partita/maps.hpp>
#include <partita/transform.hpp>

#include "tools/common/files.hpp"

namespace partita::tools {

/// --duration and --timemap.
[[nodiscard]] std::vector<Option> time_options();

/// --pitchmap, --freqmap, --glide, --formant and --formant-shift.
[[nodiscard]] std::vector<Option> pitch_options();

/// The operands of `TOOL AMOUNT [MODEL]`.
struct AmountAndModel {
  /// With `optional`, a first operand that is no number is the model.
  AmountAndModel(const Arguments& arguments, std::string_view what, bool optional);

  std::optional<double> amount;
  std::string model;
};

class TimeChange {
 public:
  /// --duration takes the place of `ratio`, as in Rubber Band.
  TimeChange(const Arguments& arguments, std::optional<double> ratio);
  [[nodiscard]] TimeMap map(Timeline sound, Ties ties = Ties::kRefuse) const;

 private:
  std::optional<double> ratio_, duration_;
  std::optional<Input> map_;
};

class PitchChange {
 public:
  /// A map is relative to `semitones`.
  PitchChange(const Arguments& arguments, double semitones);
  /// The pitch and formant curves, with no change of time.
  [[nodiscard]] Warp warp(Timeline sound) const;

 private:
  PitchCurve base_, formant_shift_;
  bool keep_formants_;
  std::optional<Input> map_;
  PitchUnit unit_;
  PitchPath path_;
};

/// The value of --freeze.
[[nodiscard]] Freeze to_freeze(std::string_view text);

}  // namespace partita::tools
