#include "libmodel/analysis/tracking/merging.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "libmodel/model/knot_path.hpp"

namespace partita::tracking {
namespace {

// A gap may last as long as the shorter of the tracks beside it, within these limits.
constexpr double kAnyGap = 0.1;  // s
constexpr double kLongestGap = 0.3;
constexpr std::size_t kHistory = 16;
constexpr std::size_t kBridgeOrder = 2;

TrackPoint point_at(const Knots& track, std::size_t knot) {
  return {track.frequency[knot], static_cast<float>(dsp::power_to_db(knot_power(track, knot)))};
}

/// Extrapolates the longer of two tracks across the gap between them.
double match_across_gap(const Knots& first, const Knots& second, double hop, const Limits& limits) {
  const double shorter =
      std::min(first.time.back() - first.time[0], second.time.back() - second.time[0]);
  if (second.time[0] - first.time.back() > std::clamp(shorter, kAnyGap, kLongestGap)) return 0;
  const bool forward = first.size() >= second.size();
  const Knots& from = forward ? first : second;
  const std::size_t count = std::min(from.size(), kHistory);
  std::vector<float> history(count);
  for (std::size_t n = 0; n < count; ++n) {
    history[n] = from.frequency[forward ? from.size() - count + n : count - 1 - n];
  }
  TrackPoint expected = point_at(first, first.size() - 1);
  TrackPoint found = point_at(second, 0);
  if (!forward) std::swap(expected, found);
  expected.hz =
      predict(history, kBridgeOrder, std::lround((second.time[0] - first.time.back()) / hop));
  return match(expected, found, limits);
}

/// Overlapping tracks are compared in frequency alone: one may be a weak duplicate of the other.
double match_in_overlap(const Knots& a, const Knots& b, const Limits& limits) {
  double sum = 0;
  int count = 0;
  for (std::size_t i = 0, j = 0; i < a.size(); ++i) {
    if (a.time[i] < b.time.front() || a.time[i] > b.time.back()) continue;
    while (b.time[j] < a.time[i]) ++j;
    const double degree = match({a.frequency[i], 0}, {b.frequency[j], 0}, limits);
    if (degree == 0) return 0;
    sum += degree;
    ++count;
  }
  return count == 0 ? 0 : sum / count;
}

double degree_of_match(const Knots& current, const Knots& other, double hop, const Limits& limits) {
  switch (classify(current, other)) {
    case Neighbour::kLaterShorter:
      return 0;  // it was handled earlier, when the current track covered it
    case Neighbour::kEarlierApart:
      return match_across_gap(other, current, hop, limits);
    case Neighbour::kLaterApart:
      return match_across_gap(current, other, hop, limits);
    default:
      return match_in_overlap(current, other, limits);
  }
}

/// Eq. 6: knots of one frame add as phasors, at the mean of their frequencies by power.
Knots combine(const Knots& a, const Knots& b) {
  Knots sum;
  const std::size_t channels = a.channels();
  for (std::size_t i = 0, j = 0; i < a.size() || j < b.size();) {
    if (j == b.size() || (i < a.size() && a.time[i] < b.time[j])) {
      sum.append(a, i, i + 1);
      ++i;
      continue;
    }
    sum.append(b, j, j + 1);
    if (i < a.size() && a.time[i] == b.time[j]) {
      const std::size_t last = sum.size() - 1;
      const double share = knot_power(a, i) / (knot_power(a, i) + knot_power(b, j) + 1e-300);
      sum.frequency[last] += share * (a.frequency[i] - b.frequency[j]);
      for (std::size_t c = 0; c < channels; ++c) {
        set_phasor(sum, last, c, phasor(a, i, c) + phasor(b, j, c));
      }
      ++i;
    }
    ++j;
  }
  return sum;
}

/// What is needed to rule out most neighbours without reading their knots.
struct Box {
  double start = 0, end = -1;
  float low = 0, high = 0;
};

Box box_of(const Knots& track, const Limits& limits) {
  const auto [low, high] = std::minmax_element(track.frequency.begin(), track.frequency.end());
  const auto reach = static_cast<float>(limits.reach_hz(*high));
  const double gap = std::clamp(track.time.back() - track.time.front(), kAnyGap, kLongestGap);
  return {track.time.front(), track.time.back() + gap, *low - reach, *high + reach};
}

/// The tracks whose boxes reach into each strip of frequency.
class Strips {
 public:
  void add(std::size_t track, const Box& box) {
    for (int s = strip_of(box.low); s <= strip_of(box.high); ++s) strips_[s].push_back(track);
  }
  /// A track may come several times.
  void each_near(const Box& box, const auto& visit) {
    for (int s = strip_of(box.low); s <= strip_of(box.high); ++s) {
      for (const std::size_t track : strips_[s]) visit(track);
    }
  }

 private:
  /// A few times as wide as a track's reach, which grows with the frequency.
  static int strip_of(float hz) { return static_cast<int>(std::sqrt(std::max(hz, 0.0F)) / 2); }

  std::map<int, std::vector<std::size_t>> strips_;
};

}  // namespace

Neighbour classify(const Knots& current, const Knots& other) {
  if (other.time.back() < current.time.front()) return Neighbour::kEarlierApart;
  if (other.time.front() > current.time.back()) return Neighbour::kLaterApart;
  const bool outlasts = other.time.back() >= current.time.back();
  if (other.time.front() <= current.time.front()) {
    return outlasts ? Neighbour::kEarlierCovering : Neighbour::kEarlierOverlapping;
  }
  return outlasts ? Neighbour::kLaterOverlapping : Neighbour::kLaterShorter;
}

void merge(std::vector<Knots>& tracks, double hop, const Limits& limits) {
  // In the order in which they end, and the strongest first within a frame.
  std::vector<std::tuple<double, double, std::size_t>> turns;
  std::vector<Box> boxes;
  Strips strips;
  std::vector<std::size_t> met_by(tracks.size(), tracks.size());
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    turns.emplace_back(tracks[t].time.back(), -energy(tracks[t]), t);
    boxes.push_back(box_of(tracks[t], limits));
    strips.add(t, boxes[t]);
  }
  std::sort(turns.begin(), turns.end());
  for (const auto& turn : turns) {
    const std::size_t current = std::get<2>(turn);
    if (tracks[current].size() == 0) continue;
    const Box box = boxes[current];
    std::size_t best = current;
    double best_degree = 0;
    strips.each_near(box, [&](std::size_t t) {
      const Box& other = boxes[t];
      const int apart =
          static_cast<int>(other.low > box.high) | static_cast<int>(other.high < box.low) |
          static_cast<int>(other.start > box.end) | static_cast<int>(other.end < box.start);
      if (apart != 0 || t == current || std::exchange(met_by[t], current) == current) return;
      const double degree = degree_of_match(tracks[current], tracks[t], hop, limits);
      if (degree > best_degree || (degree > 0 && degree == best_degree && t < best)) {
        best = t;
        best_degree = degree;
      }
    });
    if (best == current) continue;
    tracks[best] = combine(tracks[current], tracks[best]);
    boxes[best] = box_of(tracks[best], limits);
    strips.add(best, boxes[best]);
    tracks[current] = {};
    boxes[current] = {};
  }
  std::erase_if(tracks, [](const Knots& track) { return track.size() == 0; });
}

}  // namespace partita::tracking
