// A first estimate of a global change, by cross-correlating coarse spectrograms that are drawn from
// the two models' parts.
#pragma once

#include <optional>

#include <partita/diff.hpp>

namespace partita::diff {

/// The stretch, delay and transposition under which the two spectrograms agree best, to within
/// about 0.5 % and 25 cents. Absent if none makes them alike.
[[nodiscard]] std::optional<GlobalChange> best_overlay(const Model& a, const Model& b);

}  // namespace partita::diff
