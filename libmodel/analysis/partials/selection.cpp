#include "libmodel/analysis/partials/selection.hpp"

#include <algorithm>

#include "libmodel/analysis/partials/ends.hpp"
#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/partials/tracks.hpp"
#include "libmodel/analysis/tracking/merging.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using peaks::Pace;

// In dB times windows: a track 20 dB clear needs 25 ms, and one 8 dB clear 90 ms. Noise hardly ever
// gets so far.
constexpr double kLeastProminence = 5;
constexpr double kLeastAgreement = 0.4;   // below this, subtracting a candidate adds energy
constexpr double kShortestWindows = 0.6;  // a click, too, makes a peak while it is in the window
// Beats move the level as much as the phase; vibrato moves the phase this many times more.
constexpr double kSurelyModulated = 6;
// A tone's peaks wander by less than this many bins. Those of a side band wander by about 0.2.
constexpr double kPureBins = 0.05;
constexpr double kProvingWindows = 2.5;
// A track's first knots lie this many of its frames apart: 46 ms for a long-window one, which then
// takes in its own wandering in a hall.
constexpr double kFramesApart = 2;

class TrackSelector {
 public:
  TrackSelector(Decomposition& decomposition, const Settings& settings)
      : decomposition_(decomposition),
        settings_(settings),
        around_(decomposition.remainder(), decomposition.hop()) {
    for (const FittedTrack& harmonic : decomposition.tracks) around_.add(harmonic, false);
  }

  /// The strongest first.
  std::vector<Knots> candidates(const analysis::PeakFrames& frames, Pace pace,
                                const analysis::TrackingStage& tracking) {
    const std::vector<analysis::Track> linked = tracking(frames, settings_);
    std::vector<Knots> tracks = gather(frames, linked, pace, settings_);
    if (settings_.on(analysis::kMerge))
      tracking::merge(tracks, frames.hop, merging_limits(pace, settings_));
    std::vector<std::pair<double, Knots>> ranked;
    for (Knots& track : cut_at_onsets(tracks, decomposition_.segment(), pace, settings_)) {
      if (!is_proven(track, pace) &&
          decomposition_.noise_floor().prominence(track) < kLeastProminence)
        continue;
      const double rank = -energy(track);
      ranked.emplace_back(rank, std::move(track));
    }
    std::ranges::stable_sort(ranked, {}, [](const auto& entry) { return entry.first; });
    tracks.clear();
    for (auto& entry : ranked) tracks.push_back(std::move(entry.second));
    return tracks;
  }

  void explain(std::vector<Knots> steady, std::vector<Knots> agile) {
    // A long window would break a vibrato into steady side bands, so moving tracks come first.
    const auto unmodulated =
        std::stable_partition(agile.begin(), agile.end(), [&](const Knots& track) {
          return is_modulated(track, kSurelyModulated) && !is_beat_of(track, steady, settings_);
        });
    for (auto track = agile.begin(); track != unmodulated; ++track) around_.add(*track, false);
    add_together({agile.begin(), unmodulated}, Pace::kAgile);

    const auto impure = std::stable_partition(
        steady.begin(), steady.end(), [&](const Knots& track) { return is_pure(track, 1); });
    for (auto track = steady.begin(); track != steady.end(); ++track)
      around_.add(*track, track < impure);
    add_together({steady.begin(), impure}, Pace::kSteady);
    // Each of the rest is fitted at once, and leaves nothing for its own side bands to explain.
    for (auto track = impure; track != steady.end(); ++track)
      add_together({track, 1}, Pace::kSteady);
    for (auto track = unmodulated; track != agile.end(); ++track)
      add_together({track, 1}, Pace::kAgile);
  }

 private:
  [[nodiscard]] double window_of(const Knots& track, Pace pace) const {
    return peaks::window_seconds(peaks::band_of(track.frequency[0]), pace, settings_);
  }

  /// Whether a long-window track keeps its frequency, for that many windows.
  [[nodiscard]] bool is_pure(const Knots& track, double windows) const {
    const double window = window_of(track, Pace::kSteady);
    return track.time.back() - track.time.front() > windows * window &&
           wander_hz(track) < kPureBins / window;
  }

  /// In a cluster of tones there is no floor to be seen, but no noise holds a frequency for so
  /// long.
  [[nodiscard]] bool is_proven(const Knots& track, Pace pace) const {
    return pace == Pace::kSteady && is_pure(track, kProvingWindows);
  }

  [[nodiscard]] std::vector<Knots> unexplained_runs(const Knots& track, double window) const {
    const std::vector<Agreement> pieces = agreement(track, decomposition_.remainder());
    const double reach = std::max(window / 2, 3 * decomposition_.hop());
    const double shortest =
        std::max(settings_[analysis::kShortestPartial], kShortestWindows * window);
    std::vector<Knots> runs;
    Agreement near;
    for (std::size_t k = 0, first = 0, behind = 0, ahead = 0; k <= pieces.size(); ++k) {
      for (; ahead < pieces.size() && track.time[ahead] <= track.time[k] + reach; ++ahead) {
        near = {near.own + pieces[ahead].own, near.shared + pieces[ahead].shared};
      }
      for (; behind < k && track.time[behind + 1] < track.time[k] - reach; ++behind) {
        near = {near.own - pieces[behind].own, near.shared - pieces[behind].shared};
      }
      if (k < pieces.size() && near.shared > kLeastAgreement * near.own) continue;
      if (track.time[k] - track.time[first] >= shortest)
        runs.emplace_back().append(track, first, k + 1);
      first = std::min(k + 1, pieces.size());
    }
    return runs;
  }

  /// Subtracts all of `tracks` before it fits any, so that none takes in another.
  void add_together(std::span<const Knots> tracks, Pace pace) {
    const NoiseFloor& noise_floor = decomposition_.noise_floor();
    const std::size_t known = decomposition_.tracks.size();
    const double step = (pace == Pace::kSteady ? 2 : 1) * decomposition_.hop();
    for (const Knots& track : tracks) {
      const double window = window_of(track, pace);
      for (Knots& run : unexplained_runs(track, window)) {
        FittedTrack fitted;
        fitted.proven = is_proven(run, pace);
        if (!fitted.proven && noise_floor.prominence(run) < kLeastProminence) continue;
        for (std::size_t k = 0; k < run.size(); ++k) {
          fitted.around.push_back({run.time[k], static_cast<float>(noise_floor.density(run, k)),
                                   static_cast<float>(around_.clearance_hz(run, k, 0.5 / window))});
        }
        // A track may begin late by its zombie frames, or by the time its window needs to fill.
        close_ends(run, decomposition_.segment(), std::max(2.5 * step, kShortestWindows * window),
                   step);
        static_cast<Knots&>(fitted) = std::move(run);
        decomposition_.add(std::move(fitted));
      }
    }
    for (FittedTrack& fitted : std::span(decomposition_.tracks).subspan(known)) {
      decomposition_.replace(fitted, respaced(fitted, kFramesApart * step, decomposition_.hop()));
      decomposition_.fit(fitted);
      decomposition_.detail(fitted);
    }
  }

  Decomposition& decomposition_;
  const Settings& settings_;
  Neighbourhood around_;
};

}  // namespace

void add_tracked_peaks(Decomposition& decomposition, const peaks::Resolutions& peaks,
                       const analysis::TrackingStage& tracking, const Settings& settings) {
  TrackSelector selector(decomposition, settings);
  std::vector<Knots> steady = selector.candidates(peaks.steady, Pace::kSteady, tracking);
  selector.explain(std::move(steady), selector.candidates(peaks.agile, Pace::kAgile, tracking));
}

}  // namespace partita::partials
