// What the trackers share.
#pragma once

#include <algorithm>
#include <cstdint>

#include <partita/plugin.hpp>

namespace partita::plugin {

inline constexpr Parameter kReach{
    "reach", "Hz", 0.1, 1000, 20, "how far a track may stray in one frame", PARTITA_REAL};
inline constexpr Parameter kReachRatio{
    "reach_ratio", "", 0, 0.5, 0.02, "the same as a share of the frequency; the wider applies",
    PARTITA_REAL};

class Reach {
 public:
  explicit Reach(const Call& call) : hz_(call[kReach]), ratio_(call[kReachRatio]) {}
  [[nodiscard]] double at(double hz) const { return std::max(hz_, ratio_ * hz); }

 private:
  double hz_, ratio_;
};

[[nodiscard]] inline double hz_of(const PeakFrames& peaks, partita_peak_ref ref) {
  return peaks.frames[ref.frame].frequency[ref.peak];
}

}  // namespace partita::plugin
