#include "libmodel/analysis/partials/partial_stage.hpp"

#include <algorithm>
#include <set>

#include "libmodel/analysis/partials/harmonics.hpp"
#include "libmodel/analysis/partials/numbering.hpp"
#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/analysis/partials/selection.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/partials/voices.hpp"
#include "libmodel/analysis/peaks/bands.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita::partials {
namespace {

using namespace analysis;

// A lone tone has a pitch from about four cycles on if it holds still, and from twelve if it
// slides. A kick drum's body has six, and falls by an octave.
constexpr double kFewestCycles = 4;
constexpr double kFewestSlidingCycles = 12;
constexpr double kSlide = 0.06;  // the deviation of the frequency, as a share of it
// Once fitted, a track may fall this far short of the prominence that it needed to be tried.
constexpr double kProminenceKept = 3;

/// A track that is in no harmonic series, and has most of its energy in a few cycles.
bool is_drum_body(const FittedTrack& track) {
  if (track.in_series) return false;
  double area = 1e-300;
  double squares = 1e-300;
  double hz = 0;
  double hz_squared = 0;
  for (std::size_t k = 0; k < track.size(); ++k) {
    const double energy = seconds_at(track, k) * knot_power(track, k);
    area += energy;
    squares += energy * knot_power(track, k);
    hz += energy * track.frequency[k];
    hz_squared += energy * dsp::square(track.frequency[k]);
  }
  const bool slides = hz_squared / hz * (area / hz) > 1 + dsp::square(kSlide);
  return hz * (area / squares) < (slides ? kFewestSlidingCycles : kFewestCycles);
}

/// Drops the stray tracks that others mask, and narrows each track's clearance to those that were
/// found after it.
void meet_neighbours(Decomposition& decomposition) {
  Neighbourhood all(decomposition.remainder(), decomposition.hop());
  for (const FittedTrack& track : decomposition.tracks) all.add(track, false);
  decomposition.remove_if([&](const FittedTrack& track) {
    return !track.proven && !track.in_series && all.masks(track);
  });
  for (FittedTrack& track : decomposition.tracks) {
    std::vector<Surroundings> around;
    for (std::size_t k = 0; k < track.size(); ++k) {
      const Surroundings& known = track.at(track.time[k]);
      around.push_back({track.time[k], known.density,
                        std::min<float>(known.clearance_hz, all.clearance_hz(track, k, 0))});
    }
    track.around = std::move(around);
  }
}

/// Keeps the tracks that give the most loudness for their numbers. `budget` is for a
/// channel-second.
void keep_within(Decomposition& decomposition, double budget) {
  constexpr double kLeastSeconds = 0.5;  // a sound of a moment still gets a moment's partials
  const Segment& segment = decomposition.segment();
  const double begin = static_cast<double>(segment.begin) / segment.source.rate();
  const double end = static_cast<double>(segment.end) / segment.source.rate();
  const std::size_t channels = segment.source.channels();
  double left = budget * static_cast<double>(channels) * std::max(end - begin, kLeastSeconds);
  std::vector<std::pair<double, const FittedTrack*>> order;
  for (const FittedTrack& track : decomposition.tracks)
    order.emplace_back(-loudness_per_number(track), &track);
  std::ranges::sort(order);
  std::set<const FittedTrack*> dropped;
  for (const auto& [rank, track] : order) {
    const auto own =
        std::ranges::count_if(track->time, [&](double t) { return t >= begin && t < end; });
    const auto cost = static_cast<double>(numbers::partial(own, channels));
    if (cost > left) {
      dropped.insert(track);
    } else {
      left -= cost;
    }
  }
  decomposition.remove_if(
      [&dropped](const FittedTrack& track) { return dropped.contains(&track); });
}

/// Gives each knot more than the least bits where little is left unexplained around it.
void round_values(Decomposition& decomposition, std::span<Voice> voices, int least_bits) {
  // Of that remainder's power, for one track: a hundred tracks then add 1 % to it.
  constexpr double kErrorShare = 1e-4;
  constexpr double kVarianceShare = 0.1;  // of what the noise beside a knot makes it err by
  constexpr double kBlockSeconds = 0.05;
  constexpr double kOnOnset = 1e-4;  // s
  const Segment& segment = decomposition.segment();
  const double origin = static_cast<double>(segment.first) / segment.source.rate();
  const std::vector<double> left = decomposition.remainder().powers(kBlockSeconds);
  for (FittedTrack& track : decomposition.tracks) {
    for (std::size_t k = 0; k < track.size(); ++k) {
      const double whole =
          left[std::clamp<double>(track.time[k] / kBlockSeconds, 0, left.size() - 1)];
      const double own = 2 * track.at(track.time[k]).density / seconds_at(track, k);
      const double allowed = std::min(kErrorShare * whole, kVarianceShare * own);
      // With b bits, the error is about 4^-b of a knot's squared amplitudes.
      const double needed = std::log2(knot_power(track, k) / (allowed + 1e-300) + 1) / 2;
      const auto is_here = [&](const Onset& onset) {
        return std::abs(onset.time - track.time[k]) < kOnOnset;
      };
      round_knot(track, k, origin, std::clamp<double>(std::ceil(needed), least_bits, kAllBits),
                 knot_power(track, k) == 0 && std::ranges::any_of(segment.onsets, is_here));
    }
  }
  for (Voice& voice : voices) analysis::round_values(voice, origin, least_bits);
}

}  // namespace

double margin_seconds(const Settings& settings) {
  constexpr double kSettling = 0.1;  // s, for a track to be picked up and its fit to settle
  // However short the peaks' windows, the pitch tracker's stay as long.
  return kSettling + std::max(peaks::window_seconds(0, peaks::Pace::kSteady, settings),
                              peaks::window_seconds(0, peaks::Pace::kSteady, {}));
}

Found find(const Segment& segment, const PeakSource& peaks_of, const TrackingStage& tracking,
           const Settings& settings) {
  Decomposition decomposition(segment, settings);
  std::vector<FittedTrack>& tracks = decomposition.tracks;
  const double floor = segment.level * dsp::db_to_amplitude(-settings[kPeakRange]);
  std::vector<Voice> contours =
      follow_pitches(decomposition, floor, {settings[kLowestPitch], settings[kHighestPitch]});
  add_tracked_peaks(decomposition, peaks_of(decomposition.rest()), tracking, settings);
  number_tracks(tracks, contours, segment);
  decomposition.remove_if(is_drum_body);

  // Every track has had one fit. The last round follows the pruning, and the others add detail.
  const int rounds = settings.integer(kRefits);
  meet_neighbours(decomposition);
  for (int round = 2; round < rounds; ++round) {
    for (FittedTrack& track : tracks) {
      decomposition.fit(track);
      decomposition.detail(track);
    }
  }
  for (FittedTrack& track : tracks) decomposition.prune(track);
  // What was only another track's error has shrunk as that one's fit got better.
  decomposition.remove_if([&](const FittedTrack& track) {
    return !track.proven && decomposition.noise_floor().prominence(track) < kProminenceKept;
  });
  keep_within(decomposition, settings[kPartialBudget]);
  if (rounds > 1) {
    for (FittedTrack& track : tracks) decomposition.fit(track, Frequencies::kKept);
  }
  std::vector<Voice> voices = voices_of(tracks, contours);
  round_values(decomposition, voices, settings.integer(kRoundingBits));
  return {{tracks.begin(), tracks.end()}, std::move(voices)};
}

}  // namespace partita::partials
