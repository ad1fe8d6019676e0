#include "libmodel/analysis/partials/numbering.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "libmodel/analysis/partials/contours.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

// How far a track may lie from its harmonic: 20 cents, and a little more in the bass.
constexpr double kOffShare = 0.012;
constexpr double kOffHz = 2;
constexpr double kMostOff = 0.2;  // fundamentals
constexpr int kLongestHole = 6;   // harmonics missing in a row, which end the series
// A string counts as stiff once the slope is this many standard errors from none.
constexpr double kStandardErrors = 4;
constexpr int kFewestForStiffness = 3;
constexpr double kLeastStiffness = 5e-6;  // under 2 cents at the 20th harmonic
constexpr double kMostStiffness = 0.02;   // the top string of a piano

/// A track's frequency in fundamentals of a voice, while both sound.
struct Overlap {
  std::size_t track = 0;
  dsp::Scatter multiple{};
  double energy = 0;
};

/// By rising frequency.
std::vector<Overlap> overlaps_with(const Voice& voice, std::span<const FittedTrack> tracks) {
  std::vector<Overlap> overlaps;
  for (std::size_t n = 0; n < tracks.size(); ++n) {
    const FittedTrack& track = tracks[n];
    if (track.time.back() <= voice.time.front()) continue;
    std::vector<dsp::Weighted> multiples;
    double energy = 0;
    for (std::size_t k = 0; k + 1 < track.size() && track.time[k] < voice.time.back(); ++k) {
      const double from = std::max(track.time[k], voice.time.front());
      const double to = std::min(track.time[k + 1], voice.time.back());
      const double power =
          to > from ? std::sqrt(knot_power(track, k) * knot_power(track, k + 1)) : 0;
      if (!(power > 0)) continue;
      const double hz = phase_advance(track, k) / dsp::kTau / (track.time[k + 1] - track.time[k]);
      multiples.push_back(
          {hz / fundamental_at(voice, (from + to) / 2), (to - from) * std::sqrt(power)});
      energy += (to - from) * power;
    }
    if (energy > 0) overlaps.push_back({n, dsp::scatter_of(std::move(multiples)), energy});
  }
  std::ranges::stable_sort(overlaps, {}, [](const Overlap& each) { return each.multiple.median; });
  return overlaps;
}

/// Fits (multiple / h)^2 = scale * (1 + stiffness * h^2) to the harmonics so far.
class HarmonicSeries {
 public:
  [[nodiscard]] double multiple(int h) const {
    return h * std::sqrt(scale_ * (1 + stiffness_ * h * h));
  }
  [[nodiscard]] double stiffness() const { return stiffness_; }
  [[nodiscard]] int size() const { return count_; }

  void add(int h, double multiple) {
    // An error of a hertz moves a high harmonic's point less, so that point weighs more.
    trend_.add(h * h, dsp::square(multiple / h), h);
    ++count_;
    const auto& [total, mean_x, mean_y, xx, xy, yy] = trend_;
    const bool stiff = count_ >= kFewestForStiffness && xy > kLeastStiffness * xx &&
                       xy * xy * (count_ - 2) > dsp::square(kStandardErrors) * (xx * yy - xy * xy);
    const double slope = stiff ? trend_.slope() : 0;
    scale_ = mean_y - slope * mean_x;
    stiffness_ = std::clamp(slope / scale_, 0.0, kMostStiffness);
  }

 private:
  int count_ = 0;
  dsp::Trend trend_;
  double scale_ = 1, stiffness_ = 0;
};

/// A harmonic that a track could be.
struct Match {
  std::int32_t voice = kNone, harmonic = kNone;
  double energy = 0;  // less as the track lies further off
};
using Matches = std::vector<std::vector<Match>>;  // by track

/// Goes up a voice's series, which bends as its harmonics are found. Returns their number.
int match_harmonics(std::span<const FittedTrack> tracks, Voice& voice, std::int32_t index,
                    Matches& matches) {
  const std::vector<Overlap> overlaps = overlaps_with(voice, tracks);
  const double hz = voice.fundamental[voice.fundamental.size() / 2];
  HarmonicSeries series;
  auto next = overlaps.begin();
  for (int h = 1, absent = 0; next != overlaps.end() && absent < kLongestHole; ++h) {
    const double expected = series.multiple(h);
    const double tolerance = std::min(kOffShare * expected + kOffHz / hz, kMostOff);
    dsp::Weighted strongest{0, 0};
    for (; next != overlaps.end() && next->multiple.median < expected + 0.5; ++next) {
      const FittedTrack& track = tracks[next->track];
      // A frequency may swing twice as far from the harmonic as its mean may lie.
      const double fit = track.along_pitch
                             ? track.voice == index && track.harmonic == h
                             : 1 - dsp::square((next->multiple.median - expected) / tolerance) -
                                   dsp::square(next->multiple.deviation / (2 * tolerance));
      if (fit <= 0) continue;
      matches[next->track].push_back({index, h, fit * next->energy});
      if (fit * next->energy > strongest.weight)
        strongest = {next->multiple.median, fit * next->energy};
    }
    absent = strongest.weight > 0 ? 0 : absent + 1;
    if (absent == 0) series.add(h, strongest.value);
  }
  voice.stiffness = static_cast<float>(series.stiffness());
  return series.size();
}

/// For each voice, the first of those that are slurred into it, whose contour takes in its own. A
/// slur is where most of a voice's energy continues the same harmonics of the one just before.
std::vector<std::int32_t> join_slurs(std::span<Voice> voices, const Matches& matches,
                                     const analysis::Segment& segment) {
  std::vector<double> totals(voices.size());
  std::map<std::pair<double, std::pair<std::int32_t, std::int32_t>>, double> continued;
  for (const std::vector<Match>& own : matches) {
    for (const Match& later : own) {
      totals[later.voice] += later.energy;
      const double start = voices[later.voice].time.front();
      for (const Match& earlier : own) {
        const Voice& before = voices[earlier.voice];
        if (earlier.harmonic == later.harmonic && before.time.front() < start &&
            std::abs(before.time.back() - start) < kStartTolerance)
          continued[{start, {earlier.voice, later.voice}}] += later.energy;
      }
    }
  }
  std::vector<std::int32_t> firsts(voices.size());
  std::iota(firsts.begin(), firsts.end(), 0);
  for (const auto& [slur, energy] : continued) {
    const auto [earlier, later] = slur.second;
    if (2 * energy < totals[later] || firsts[later] != later || !is_slur(segment, slur.first))
      continue;
    firsts[later] = firsts[earlier];
    Voice& phrase = voices[firsts[later]];
    for (std::size_t n = 0; n < voices[later].time.size(); ++n) {
      if (voices[later].time[n] <= phrase.time.back()) continue;
      phrase.time.push_back(voices[later].time[n]);
      phrase.fundamental.push_back(voices[later].fundamental[n]);
    }
  }
  return firsts;
}

}  // namespace

void number_tracks(std::span<FittedTrack> tracks, std::span<Voice> voices,
                   const analysis::Segment& segment) {
  Matches matches(tracks.size());
  std::vector<int> harmonics(voices.size());
  for (std::int32_t v = 0; v < std::ssize(voices); ++v)
    harmonics[v] = match_harmonics(tracks, voices[v], v, matches);
  const std::vector<std::int32_t> firsts = join_slurs(voices, matches, segment);
  for (std::size_t n = 0; n < tracks.size(); ++n) {
    FittedTrack& track = tracks[n];
    if (track.along_pitch) {
      track.in_series = harmonics[track.voice] > 1;
      track.voice = firsts[track.voice];
      continue;
    }
    double most = 0;
    for (const Match& match : matches[n]) {
      track.in_series = track.in_series || harmonics[match.voice] > 1;
      const std::int32_t voice = firsts[match.voice];
      // Of two notes that share a track, the one with the lower number gives most of it.
      const double share = match.energy / match.harmonic;
      if (share <= most || track.time.front() < voices[voice].time.front() - kStartTolerance)
        continue;
      most = share;
      track.voice = voice;
      track.harmonic = match.harmonic;
    }
  }
}

}  // namespace partita::partials
