// Tracking as an assignment problem in each frame, after Neri and Depalle: a link's worth is a
// Gaussian in its errors of frequency and level, and the links of greatest total worth are made.
#include "libmodel/dsp/math.hpp"
#include "plugins/assignment/matching.hpp"
#include "plugins/support/linking.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kLevelReach{
    "level_reach", "dB", 1, 100, 15, "how far a track's level may move in one frame", PARTITA_REAL};
constexpr Parameter kGap{"gap",          "frames", 0, 20, 3, "how many frames a track may skip",
                         PARTITA_INTEGER};

constexpr double kWorthAtReach = 0.44;  // below this, a link is more likely spurious than useful
constexpr double kWorthAfterGap = 0.8;  // so that an unbroken track has the first claim

double db_of(const PeakFrames& peaks, partita_peak_ref ref) {
  const float* amplitude = peaks.frames[ref.frame].amplitude + ref.peak * peaks.channels;
  double power = 0;
  for (std::size_t c = 0; c < peaks.channels; ++c) power += dsp::square<double>(amplitude[c]);
  return dsp::power_to_db(power);
}

/// Peaks carry no slopes, so the track's last points give one.
double expected_hz(const PeakFrames& peaks, const Track& track, std::uint32_t frame) {
  const partita_peak_ref last = track.back();
  if (track.size() < 3) return hz_of(peaks, last);
  const partita_peak_ref earlier = track[track.size() - 3];
  const double slope = (hz_of(peaks, last) - hz_of(peaks, earlier)) / (last.frame - earlier.frame);
  return hz_of(peaks, last) + slope * (frame - last.frame);
}

std::vector<Link> links_of(const PeakFrames& peaks, const Track& track, std::uint32_t frame,
                           const Reach& reach, double level_reach) {
  const double hz = expected_hz(peaks, track, frame);
  const double db = db_of(peaks, track.back());
  const double width = reach.at(hz);
  const double weight = std::pow(kWorthAfterGap, frame - track.back().frame - 1);
  const partita_sinusoids& now = peaks.frames[frame];
  std::vector<Link> links;
  std::uint32_t peak =
      std::lower_bound(now.frequency, now.frequency + now.count, hz - width) - now.frequency;
  for (; peak < now.count && now.frequency[peak] < hz + width; ++peak) {
    const double error = dsp::square((now.frequency[peak] - hz) / width) +
                         dsp::square((db_of(peaks, {frame, peak}) - db) / level_reach);
    if (error < 1)
      links.push_back({peak, weight * (std::pow(kWorthAtReach, error) - kWorthAtReach)});
  }
  return links;
}

void track(const Call& call, const PeakFrames& peaks) {
  const Reach reach(call);
  const double level_reach = call[kLevelReach];
  const std::size_t gap = call.count(kGap);
  std::vector<Track> live;
  for (std::uint32_t frame = 0; frame < peaks.count; ++frame) {
    std::vector<std::vector<Link>> links(live.size());
    for (std::size_t t = 0; t < live.size(); ++t)
      links[t] = links_of(peaks, live[t], frame, reach, level_reach);
    const std::size_t count = peaks.frames[frame].count;
    const auto matching = best_matching(links, count);
    std::vector<Track> next(count);
    for (std::size_t t = 0; t < live.size(); ++t) {
      if (const auto peak = matching[t]) {
        next[*peak] = std::move(live[t]);
      } else if (live[t].size() > 1 && frame - live[t].back().frame <= gap) {
        next.push_back(std::move(live[t]));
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

PARTITA_PLUGIN(PARTITA_TRACKING, kTrackingStage<track>, "assignment",
               "optimal matching in each frame (after Neri and Depalle)", kReach, kReachRatio,
               kLevelReach, kGap)

}  // namespace partita::plugin
