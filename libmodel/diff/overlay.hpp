// A first guess at a global change: sliding one model's picture over the other's.
#pragma once

#include <optional>

#include <partita/diff.hpp>

namespace partita::diff {

/// The stretch, delay and transposition under which the two pictures agree best, to within about
/// 0.5 % and 25 cents. Absent if none makes them alike.
[[nodiscard]] std::optional<GlobalChange> best_overlay(const Model& a, const Model& b);

}  // namespace partita::diff
