// Where a contour steps from one held pitch to another.
#pragma once

#include <optional>
#include <vector>

#include <partita/partials.hpp>

namespace partita::hearing {

inline constexpr double kShortestNote = 0.06;  ///< s; a shorter pitch is passed through, not held

/// The times of the steps, once any vibrato is levelled. Absent if the contour holds a pitch for
/// less than `held_share` of its length, as speech does.
[[nodiscard]] std::optional<std::vector<double>> pitch_steps(const Voice& contour,
                                                             double held_share);

}  // namespace partita::hearing
