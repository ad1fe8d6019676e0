// Soft thresholds.
#pragma once

#include <algorithm>

namespace partita::vocoder {

/// 0 at `from`, 1 at `to`, straight between them and level outside.
[[nodiscard]] inline float ramp(double x, double from, double to) {
  return static_cast<float>(std::clamp((x - from) / (to - from), 0.0, 1.0));
}

/// A decision that is made gradually, so that no sound jumps where a measurement crosses it.
struct SoftThreshold {
  double from, to;  ///< where it gives 0 and 1; either may be the larger

  [[nodiscard]] float operator()(double x) const { return ramp(x, from, to); }
};

/// Rounds the corners of a ramp.
[[nodiscard]] inline float smooth_step(float x) { return x * x * (3 - 2 * x); }

}  // namespace partita::vocoder
