// McAulay and Quatieri's frame-to-frame matching: by frequency alone, from the lowest track up.
#include "plugins/support/linking.hpp"

namespace partita::plugin {
namespace {

void track(const Call& call, const PeakFrames& peaks) {
  const Reach reach(call);
  std::vector<Track> live;  // one for each peak of the last frame, and so in order of frequency
  for (std::uint32_t frame = 0; frame < peaks.count; ++frame) {
    const float* hz = peaks.frames[frame].frequency;
    const std::size_t count = peaks.frames[frame].count;
    std::vector<Track> next(count);
    std::size_t free = 0;  // the peaks below are matched or passed over
    for (std::size_t t = 0; t < live.size(); ++t) {
      const auto distance = [&](std::size_t track, std::size_t peak) {
        return std::abs(hz[peak] - hz_of(peaks, live[track].back()));
      };
      std::size_t peak = free;
      while (peak + 1 < count && distance(t, peak + 1) <= distance(t, peak)) ++peak;
      // If the next track is closer to the candidate, this one can only have the peak below it.
      if (peak < count && t + 1 < live.size() && distance(t + 1, peak) < distance(t, peak)) {
        peak = peak > free ? peak - 1 : count;
      }
      if (peak < count && distance(t, peak) < reach.at(hz[peak])) {
        next[peak] = std::move(live[t]);
        free = peak + 1;
      } else {
        call.add_track(live[t]);
      }
    }
    for (std::uint32_t peak = 0; peak < count; ++peak) next[peak].push_back({frame, peak});
    live = std::move(next);
  }
  for (const Track& ended : live) call.add_track(ended);
}

}  // namespace

PARTITA_PLUGIN(PARTITA_TRACKING, kTrackingStage<track>, "mq",
               "nearest-frequency matching (McAulay and Quatieri)", kReach, kReachRatio)

}  // namespace partita::plugin
