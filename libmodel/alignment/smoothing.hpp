// From the stairs of a warping path to a curve that a stretcher can follow.
#pragma once

#include <vector>

#include <partita/warp.hpp>

#include "libmodel/alignment/warping.hpp"

namespace partita::alignment {

/// The steepest ratios, and their inverses: where both takes sound, and where one pauses.
inline constexpr int kMostRatio = 3, kMostPauseRatio = 200;

/// In seconds, from the first cell of `path` to its last. Both columns rise strictly. The cells
/// are those at which both takes sound, so a gap between two of them is a pause. There the ratio
/// is as steep as the pause needs, up to `pause_ratio`.
[[nodiscard]] std::vector<TimeMap::Anchor> smooth_anchors(const Path& path, const Descriptors& a,
                                                          const Descriptors& b, double pause_ratio);

}  // namespace partita::alignment
