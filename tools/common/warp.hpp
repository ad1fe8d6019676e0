// The changes of time and pitch that a command line asks for.
#pragma once

#include <optional>

#include <partita/warp_request.hpp>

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

/// Those of the options above that are given, and --freeze, checked.
[[nodiscard]] WarpRequest chosen_warp(const Arguments& arguments, std::optional<double> ratio,
                                      double semitones);

/// The value of --freeze.
[[nodiscard]] Freeze to_freeze(std::string_view text);

}  // namespace partita::tools
