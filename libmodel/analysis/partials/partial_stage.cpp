#include "libmodel/analysis/partials/partial_stage.hpp"

#include <algorithm>

#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/analysis/partials/harmonics.hpp"
#include "libmodel/analysis/partials/pitch_tracks.hpp"
#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/partials/tracks.hpp"
#include "libmodel/analysis/tracking/merging.hpp"
#include "libmodel/dsp/energy.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

using namespace analysis;
using peaks::Pace;

constexpr double kLeastAgreement = 0.5;  // below this, subtracting a candidate adds energy

constexpr double kSurelyModulated = 6;
constexpr double kCleanDb = 18;
constexpr double kRoughest = 0.7;  // rad
constexpr double kBudgetBeforePruning = 1.2;

/// Explains a segment with partials, the surest first, and keeps what they leave.
class Explainer {
 public:
  Explainer(const Segment& segment, double hop, const Settings& settings)
      : segment_(segment), settings_(settings), hop_(hop), remainder_(segment.remainder) {}

  std::vector<Knots> candidates(const PeakFrames& frames, Pace pace,
                                const TrackingStage& tracking) {
    std::vector<Knots> tracks = gather(frames, tracking(frames, settings_), pace, settings_);
    found_.tracks_before_merging += tracks.size();
    if (settings_.on(kMerge)) {
      const double resolution = settings_[kResolution];
      tracking::merge(tracks, frames.hop,
                      pace == Pace::kAgile ? tracking::Limits{1.25 * resolution, 0.01, 12, 12}
                                           : tracking::Limits{0.4 * resolution, 0.001, 12, 12});
    }
    found_.tracks_after_merging += tracks.size();
    return tracks;
  }

  void add_voices(std::span<const Knots> tracks) {
    const double floor = segment_.level * dsp::db_to_amplitude(-settings_[kPeakRange]);
    for (Voice& voice : find_moving_voices(tracks, hop_)) {
      std::vector<Partial> harmonics = fit_harmonics(voice, segment_, remainder_, floor);
      if (harmonics.empty()) continue;
      for (Partial& harmonic : harmonics) {
        harmonic.voice = static_cast<std::int32_t>(found_.voices.size());
        found_.partials.push_back(std::move(harmonic));
      }
      found_.voices.push_back(std::move(voice));
    }
  }

  /// Takes, the strongest first, the stretches of each track that are still there to be explained.
  void add(std::span<const Knots> tracks, Pace pace) {
    std::vector<std::pair<double, const Knots*>> order;
    for (const Knots& track : tracks) order.emplace_back(-energy(track), &track);
    std::sort(order.begin(), order.end());
    const std::size_t known = found_.partials.size();
    const double step = pace == Pace::kSteady ? 2 * hop_ : hop_;
    for (const auto& [rank, track] : order) {
      const double window =
          peaks::window_seconds(peaks::band_of(track->frequency[0]), pace, settings_);
      for (Knots& run : unexplained_runs(*track, window)) {
        close_ends(run, segment_, std::max(2.5 * step, 0.6 * window), step);
        synthesis::add_partial(remainder_, run, -1);
        static_cast<Knots&>(found_.partials.emplace_back()) = std::move(run);
      }
    }
    if (settings_.integer(kRefits) == 0) return;
    const Neighbourhood around(found_.partials, hop_, 0.5 * remainder_.rate());
    for (std::size_t p = known; p < found_.partials.size(); ++p) {
      Knots& partial = found_.partials[p];
      replace(partial, around.respaced(partial, step));
      refit(partial, remainder_);
    }
  }

  [[nodiscard]] std::size_t size() const { return found_.partials.size(); }

  [[nodiscard]] double explained_db() const {
    return dsp::power_to_db(dsp::energy_of(segment_.remainder) /
                            (dsp::energy_of(remainder_) + 1e-300));
  }

  /// Puts back the partials from `first` on that have been fitted to no one sinusoid.
  void drop_rough(std::size_t first) {
    auto& partials = found_.partials;
    const auto rough =
        std::stable_partition(partials.begin() + first, partials.end(),
                              [](const Partial& p) { return roughness(p) <= kRoughest; });
    for (auto p = rough; p != partials.end(); ++p) synthesis::add_partial(remainder_, *p, 1);
    partials.erase(rough, partials.end());
  }

  Found finish() {
    const double explained = explained_db();
    // Where partials explain nearly everything, they may also spend what the atoms will not need.
    const double budget = settings_[kPartialBudget] * std::clamp((explained - 10) / 8, 1.0, 2.2);
    const bool clean = explained > kCleanDb;
    if (clean && settings_.integer(kRefits) > 1) sharpen_voices();
    // In a dense sound, what is left over limits a fit long before its convergence does.
    const int rounds = std::min(settings_.integer(kRefits), clean ? 20 : 2);
    if (!clean) keep_within(kBudgetBeforePruning * budget, true);
    for (int round = 1; round < rounds; ++round) {
      for (Partial& partial : found_.partials) refit(partial, remainder_);
    }
    if (settings_.on(kVoices)) group_steady_harmonics(found_.partials, found_.voices);
    const double tolerance = dsp::db_to_amplitude(settings_[kKnotTolerance]);
    for (Partial& partial : found_.partials) {
      static_cast<Knots&>(partial) = pruned(partial, tolerance);
    }
    keep_within(budget, false);
    return std::move(found_);
  }

 private:
  [[nodiscard]] std::vector<Knots> unexplained_runs(const Knots& track, double window) const {
    const std::vector<Agreement> pieces = agreement(track, remainder_);
    const double reach = std::max(window / 2, 3 * hop_);
    const double shortest = std::max(settings_[kShortestPartial], 0.6 * window);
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

  void replace(Knots& partial, Knots with) {
    synthesis::add_partial(remainder_, partial, 1);
    partial = std::move(with);
    synthesis::add_partial(remainder_, partial, -1);
  }

  /// With nothing else between them, harmonics can take knots about one period apart.
  void sharpen_voices() {
    for (Partial& partial : found_.partials) {
      if (partial.voice == kNone) continue;
      replace(partial, spaced_by_periods(partial, found_.voices[partial.voice], hop_ / 2));
    }
  }

  /// `budget` is in numbers a channel-second. What is dropped may be put back into the remainder.
  void keep_within(double budget, bool put_back) {
    const double rate = remainder_.rate();
    const double begin = static_cast<double>(segment_.begin) / rate;
    const double end = static_cast<double>(segment_.end) / rate;
    const auto channels = static_cast<double>(remainder_.channels());
    // A sound of a moment still gets a moment's partials.
    double left = budget * channels * std::max(end - begin, 0.5);
    std::vector<std::pair<double, std::size_t>> order;
    for (const Partial& partial : found_.partials)
      order.emplace_back(-worth(partial), order.size());
    std::sort(order.begin(), order.end());
    std::vector<Partial> kept;
    for (const auto& entry : order) {
      Partial& partial = found_.partials[entry.second];
      const auto own = std::count_if(partial.time.begin(), partial.time.end(),
                                     [&](double t) { return t >= begin && t < end; });
      const double cost = own == 0 ? 0 : 5 + static_cast<double>(own) * (2 + 2 * channels);
      if (cost > left) {
        if (put_back) synthesis::add_partial(remainder_, partial, 1);
        continue;
      }
      left -= cost;
      kept.push_back(std::move(partial));
    }
    found_.partials = std::move(kept);
  }

  const Segment& segment_;
  const Settings& settings_;
  double hop_;
  Audio remainder_;
  Found found_;
};

}  // namespace

double margin_seconds(const Settings& settings) {
  return 0.1 + peaks::window_seconds(0, Pace::kSteady, settings);
}

Found find(const Segment& segment, const peaks::Resolutions& peaks, const TrackingStage& tracking,
           const Settings& settings) {
  Explainer explainer(segment, peaks.agile.hop, settings);
  std::vector<Knots> agile = explainer.candidates(peaks.agile, Pace::kAgile, tracking);
  const std::vector<Knots> steady =
      cut_at_onsets(explainer.candidates(peaks.steady, Pace::kSteady, tracking), segment,
                    Pace::kSteady, settings);
  if (settings.on(kVoices)) explainer.add_voices(agile);
  agile = cut_at_onsets(agile, segment, Pace::kAgile, settings);
  // A long window would break a vibrato into steady side bands, so moving tracks come first.
  const auto unmodulated =
      std::stable_partition(agile.begin(), agile.end(), [&](const Knots& track) {
        return is_modulated(track, kSurelyModulated) && !is_beat_of(track, steady, settings);
      });
  explainer.add({agile.begin(), unmodulated}, Pace::kAgile);
  const std::size_t moving = explainer.size();
  explainer.add(steady, Pace::kSteady);
  explainer.add({unmodulated, agile.end()}, Pace::kAgile);
  if (explainer.explained_db() < kCleanDb) explainer.drop_rough(moving);
  return explainer.finish();
}

}  // namespace partita::partials
