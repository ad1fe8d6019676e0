#include "libmodel/analysis/partials/voices.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kVoiceGrid = 0.01;   // s: a vibrato's chords then stay within 1.5 % of its depth
constexpr double kSameCents = 1;      // a point that its neighbours predict this well is left out
constexpr double kWidestRatio = 1.2;  // to the contour: beyond it, a fading track has strayed

constexpr double kOutlier = 0.003;  // 5 cents from the others halves a harmonic's weight

/// The frequency at `share` of the way from a knot to the next.
double frequency_in(const Knots& track, std::size_t knot, double share) {
  const double from = track.frequency[knot];
  const double to = track.frequency[knot + 1];
  const double mean =
      phase_advance(track, knot) / dsp::kTau / (track.time[knot + 1] - track.time[knot]);
  return std::lerp(from, to, share) + 6 * share * (1 - share) * (mean - (from + to) / 2);
}

/// What the harmonics of a voice say at one time.
struct Estimates {
  double time = 0;
  std::vector<dsp::Weighted> fundamentals;
  double hz = 0;
  double power = 0;
};

void add_estimates(std::span<Estimates> grid, const FittedTrack& track, double stiffness) {
  const double h = track.harmonic;
  const double multiple = h * std::sqrt((1 + stiffness * h * h) / (1 + stiffness));
  std::size_t k = 0;
  auto point = std::ranges::lower_bound(grid, track.time.front(), {}, &Estimates::time);
  for (; point != grid.end() && point->time <= track.time.back(); ++point) {
    while (k + 2 < track.size() && track.time[k + 1] < point->time) ++k;
    const double share = (point->time - track.time[k]) / (track.time[k + 1] - track.time[k]);
    const double power = std::lerp(knot_power(track, k), knot_power(track, k + 1), share);
    // The same error in hertz means less for the fundamental on a higher harmonic.
    const double weight = (std::sqrt(power) + 1e-30) * h;
    point->fundamentals.push_back({frequency_in(track, k, share) / multiple, weight});
    point->power += power;
  }
}

/// A track that two notes share beats, and must not pull at either's pitch.
double consensus(const std::vector<dsp::Weighted>& fundamentals) {
  const double median = dsp::scatter_of(fundamentals).median;
  double sum = 0;
  double total = 0;
  for (const auto [hz, weight] : fundamentals) {
    const double trust = weight / (1 + dsp::square((hz - median) / (kOutlier * median + 1e-9)));
    sum += trust * hz;
    total += trust;
  }
  return sum / total;
}

Voice thinned(std::span<const Estimates> grid) {
  Voice voice;
  const double allowed = std::exp2(kSameCents / 1200) - 1;
  for (std::size_t from = 0; from < grid.size();) {
    const Estimates& start = grid[from];
    voice.time.push_back(start.time);
    voice.fundamental.push_back(static_cast<float>(start.hz));
    // The slopes of the chords that pass close to every point so far.
    double low = -HUGE_VAL;
    double high = HUGE_VAL;
    std::size_t to = from + 1;
    for (; to + 1 < grid.size(); ++to) {
      const double seconds = grid[to].time - start.time;
      low = std::max(low, (grid[to].hz * (1 - allowed) - start.hz) / seconds);
      high = std::min(high, (grid[to].hz * (1 + allowed) - start.hz) / seconds);
      const double slope = (grid[to + 1].hz - start.hz) / (grid[to + 1].time - start.time);
      if (slope < low || slope > high) break;
    }
    from = to;
  }
  return voice;
}

Voice voice_of(const Voice& contour, std::span<FittedTrack* const> tracks) {
  double start = HUGE_VAL;
  double end = -HUGE_VAL;
  for (const FittedTrack* track : tracks) {
    start = std::min(start, track->time.front());
    end = std::max(end, track->time.back());
  }
  std::vector<Estimates> grid(static_cast<std::size_t>(std::ceil((end - start) / kVoiceGrid)) + 1);
  for (std::size_t n = 0; n < grid.size(); ++n) {
    grid[n].time = std::lerp(start, end, static_cast<double>(n) / (grid.size() - 1));
  }
  for (const FittedTrack* track : tracks) add_estimates(grid, *track, contour.stiffness);
  double sure = 0;
  double own = 1e-300;
  double last_hz = contour.fundamental.back();
  for (Estimates& point : grid) {
    // A track may outlive the contour, and glide on.
    const double expected =
        point.time < contour.time.back() ? fundamental_at(contour, point.time) : last_hz;
    point.hz = !point.fundamentals.empty()
                   ? std::clamp(consensus(point.fundamentals), expected / kWidestRatio,
                                expected * kWidestRatio)
                   : expected;
    last_hz = point.hz;
    // Each harmonic halves the doubt that there is a pitch.
    sure += point.power * (1 - std::exp2(-std::ssize(point.fundamentals)));
    own += point.power;
  }
  Voice voice = thinned(grid);
  voice.confidence = static_cast<float>(sure / own);
  voice.stiffness = contour.stiffness;
  return voice;
}

}  // namespace

std::vector<Voice> voices_of(std::span<FittedTrack> tracks, std::span<const Voice> contours) {
  std::vector<std::vector<FittedTrack*>> members(contours.size());
  for (FittedTrack& track : tracks) {
    if (track.voice != kNone) members[track.voice].push_back(&track);
  }
  std::vector<Voice> voices;
  for (std::size_t n = 0; n < contours.size(); ++n) {
    for (FittedTrack* track : members[n]) track->voice = static_cast<std::int32_t>(voices.size());
    if (!members[n].empty()) voices.push_back(voice_of(contours[n], members[n]));
  }
  return voices;
}

}  // namespace partita::partials
