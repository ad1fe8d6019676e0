#include "libmodel/model/attack_map.hpp"

#include <algorithm>
#include <limits>
#include <vector>

namespace partita {
namespace {

// In seconds from an onset: where the map is left, and where it is met again.
constexpr double kLeaveBefore = 0.010;
constexpr double kRejoinAfter = 0.050;

/// A freeze must keep its moment, so an attack makes up for its hold before that.
double next_freeze(const TimeMap& map, double time, double until) {
  const double slowest = kFreezeRatio * std::max(map.ratio_at(time), 1.0);
  const auto& anchors = map.anchors();
  auto anchor = std::ranges::upper_bound(anchors, time, {}, &TimeMap::Anchor::source);
  for (; anchor != anchors.end() && anchor->source < until; ++anchor) {
    if (map.ratio_at(anchor->source) > slowest) return anchor->source;
  }
  return until;
}

}  // namespace

TimeMap hold_attacks(const TimeMap& map, std::span<const Onset> onsets) {
  std::vector<double> times;
  for (const Onset& onset : onsets) {
    if (onset.impulsive && onset.time >= 0) times.push_back(onset.time);
  }
  if (times.empty() || map.is_identity()) return map;

  std::vector<TimeMap::Anchor> anchors{{0, 0}};
  const auto add = [&anchors](double source, double target) {
    if (source > anchors.back().source + 1e-9 && target > anchors.back().target + 1e-9) {
      anchors.push_back({source, target});
    }
  };
  auto given = map.anchors().begin();
  const auto follow_until = [&](double source) {
    for (; given != map.anchors().end() && given->source < source; ++given) {
      add(given->source, given->target);
    }
    add(source, map.to_target(source));
  };
  for (std::size_t n = 0; n < times.size(); ++n) {
    const double time = times[n];
    const double target = map.to_target(time);
    const double next = n + 1 < times.size() ? times[n + 1] : std::numeric_limits<double>::max();
    // Under strong compression it takes longer to make up for the hold.
    const double slack = std::max(1.0, 0.5 / map.ratio_at(time));
    const double leave = std::max(time - kLeaveBefore * slack, anchors.back().source);
    const double rejoin =
        next_freeze(map, time, time + std::min(kRejoinAfter * slack, 0.8 * (next - time)));
    follow_until(leave);
    const double before =
        std::min(kHoldBeforeSeconds, 0.5 * std::min(time - leave, target - anchors.back().target));
    const double after =
        std::min(kHoldSeconds, 0.6 * std::min(rejoin - time, map.to_target(rejoin) - target));
    add(time - before, target - before);
    add(time + after, target + after);
    add(rejoin, map.to_target(rejoin));
  }
  follow_until(std::max(anchors.back().source, map.anchors().back().source) + 1);
  return TimeMap(std::move(anchors));
}

}  // namespace partita
