// Links the peaks of successive frames into tracks (Bartkowiak and Januszkiewicz, section III.C).
#include <algorithm>
#include <tuple>

#include "libmodel/analysis/stages.hpp"
#include "libmodel/analysis/tracking/prediction.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::analysis {
namespace {

using namespace tracking;
using Kind = ParameterSpec::Kind;

constexpr ParameterSpec kMaxJump{"tracking.max_jump",
                                 "Hz",
                                 0.1,
                                 1000,
                                 30,
                                 "how far a peak may lie from a track's predicted frequency"};
constexpr ParameterSpec kMaxJumpRatio{"tracking.max_jump_ratio",
                                      "",
                                      0,
                                      0.5,
                                      0.03,
                                      "the same as a share of the frequency; the wider applies"};
constexpr ParameterSpec kMaxRise{"tracking.max_rise",
                                 "dB",
                                 1,
                                 100,
                                 20,
                                 "how far a peak may lie above a track's predicted level"};
constexpr ParameterSpec kMaxFall{"tracking.max_fall",
                                 "dB",
                                 1,
                                 100,
                                 15,
                                 "how far a peak may lie below a track's predicted level"};
constexpr ParameterSpec kMaxZombies{
    "tracking.max_zombies", "frames", 0, 20, 2, "how long a track may coast on its prediction",
    Kind::kInteger};
constexpr ParameterSpec kOrder{
    "tracking.order", "", 0, 8, 4, "order of the predictors; 0 expects no change", Kind::kInteger};

constexpr std::size_t kTrendFrames = 10;
constexpr int kMostCrossingFrames = 60;

enum class Predictor { kLinearPrediction, kNoChange, kTrend };

struct ActiveTrack {
  Track track;
  std::vector<float> hz, db;  // for each frame, zombie points included
  TrackPoint expected;
  int zombies = 0;
  bool settled = false;   // in this frame
  bool crossing = false;  // likewise
  float glide = 0;        // Hz a frame, if the track has been moving in a straight line

  [[nodiscard]] TrackPoint expect(Predictor predictor) const {
    if (predictor == Predictor::kLinearPrediction) return expected;
    if (predictor == Predictor::kNoChange || hz.size() < 2) return {hz.back(), db.back()};
    const std::size_t before = hz.size() - 2;
    return {hz.back() * hz.back() / hz[before], 2 * db.back() - db[before]};
  }

  void push(TrackPoint point) {
    hz.push_back(std::max(point.hz, 1.0F));
    db.push_back(point.db);
    settled = true;
  }
};

/// The slope of the last frames, or 0 unless they lie close to a straight line.
float steady_glide(std::span<const float> hz) {
  if (hz.size() <= kTrendFrames) return 0;
  const auto recent = hz.last(kTrendFrames + 1);
  const float slope = (recent.back() - recent.front()) / kTrendFrames;
  for (std::size_t n = 1; n < kTrendFrames; ++n) {
    const float off = recent[n] - recent.front() - slope * static_cast<float>(n);
    if (std::abs(off) > 0.5F * std::abs(slope)) return 0;
  }
  return slope;
}

class Tracker {
 public:
  explicit Tracker(const Settings& settings)
      : limits_{settings[kMaxJump], settings[kMaxJumpRatio], settings[kMaxRise],
                settings[kMaxFall]},
        max_zombies_(settings.integer(kMaxZombies)),
        order_(settings.integer(kOrder)) {}

  void step(std::uint32_t frame, const Peaks& peaks, std::size_t channels) {
    frame_ = frame;
    points_.resize(peaks.size());
    taken_.assign(peaks.size(), false);
    for (std::size_t p = 0; p < peaks.size(); ++p) {
      double power = 0;
      for (std::size_t c = 0; c < channels; ++c) {
        power += dsp::square<double>(peaks.amplitude[p * channels + c]);
      }
      points_[p] = {peaks.frequency[p], static_cast<float>(dsp::power_to_db(power))};
    }
    for (ActiveTrack& live : live_) {
      live.settled = false;
      live.expected = {predict(live.hz, order_), predict(live.db, order_ / 2)};
    }
    if (order_ > 0) coast_through_crossings();
    link(Predictor::kLinearPrediction);
    if (order_ > 0) {
      link(Predictor::kNoChange);
      link(Predictor::kTrend);
    }
    bury_and_bear();
  }

  std::vector<Track> finish() {
    for (ActiveTrack& live : live_) done_.push_back(std::move(live.track));
    return std::move(done_);
  }

 private:
  [[nodiscard]] std::size_t first_at(double hz) const {
    return std::lower_bound(points_.begin(), points_.end(), hz,
                            [](TrackPoint point, double x) { return point.hz < x; }) -
           points_.begin();
  }

  /// Where two glides meet, their peaks merge into one that belongs to neither. Both coast.
  void coast_through_crossings() {
    std::vector<ActiveTrack*> gliding;
    for (ActiveTrack& live : live_) {
      if (!live.crossing) live.glide = live.zombies == 0 ? steady_glide(live.hz) : 0;
      live.crossing = false;
      if (live.glide != 0 && live.zombies < kMostCrossingFrames) gliding.push_back(&live);
    }
    const double zone = 2 * limits_.max_jump_hz;
    for (ActiveTrack* a : gliding) {
      for (ActiveTrack* b : gliding) {
        const bool fast_enough = (a->glide - b->glide) * kMostCrossingFrames > 2 * zone;
        const float gap = b->hz.back() - a->hz.back();
        if (fast_enough && std::abs(gap) < zone && std::abs(a->db.back() - b->db.back()) < 12 &&
            (gap > 0 || a->zombies > 0)) {
          a->crossing = b->crossing = true;
        }
      }
    }
    for (ActiveTrack* live : gliding) {
      if (!live->crossing) continue;
      live->push({live->hz.back() + live->glide, live->db.back()});
      ++live->zombies;
      for (std::size_t p = first_at(live->hz.back() - zone / 2);
           p < points_.size() && points_[p].hz < live->hz.back() + zone / 2; ++p) {
        taken_[p] = true;
      }
    }
  }

  /// Greedy: the best pairs are linked first.
  void link(Predictor predictor) {
    std::vector<std::tuple<float, std::uint32_t, std::uint32_t>> pairs;
    for (std::uint32_t t = 0; t < live_.size(); ++t) {
      if (live_[t].settled) continue;
      const TrackPoint expected = live_[t].expect(predictor);
      const double reach = 1.1 * limits_.reach_hz(expected.hz);
      for (std::size_t p = first_at(expected.hz - reach);
           p < points_.size() && points_[p].hz < expected.hz + reach; ++p) {
        const double degree = taken_[p] ? 0 : match(expected, points_[p], limits_);
        if (degree > 0) pairs.emplace_back(-degree, t, p);
      }
    }
    std::sort(pairs.begin(), pairs.end());
    for (const auto& [cost, t, p] : pairs) {
      if (!live_[t].settled && !taken_[p]) take(live_[t], p);
    }
  }

  void take(ActiveTrack& live, std::uint32_t peak) {
    live.push(points_[peak]);
    live.track.push_back({frame_, peak});
    live.zombies = 0;
    taken_[peak] = true;
  }

  void bury_and_bear() {
    for (ActiveTrack& live : live_) {
      if (live.settled) continue;
      // A track of a single peak may not coast.
      if (++live.zombies <= max_zombies_ && live.track.size() > 1) {
        live.push(live.expected);
      } else {
        done_.push_back(std::move(live.track));
      }
    }
    std::erase_if(live_, [](const ActiveTrack& live) { return !live.settled; });
    for (std::uint32_t p = 0; p < points_.size(); ++p) {
      if (!taken_[p]) take(live_.emplace_back(), p);
    }
  }

  Limits limits_;
  int max_zombies_;
  std::size_t order_;
  std::uint32_t frame_ = 0;
  std::vector<TrackPoint> points_;
  std::vector<bool> taken_;
  std::vector<ActiveTrack> live_;
  std::vector<Track> done_;
};

std::vector<Track> track(const PeakFrames& peaks, const Settings& settings) {
  Tracker tracker(settings);
  for (std::uint32_t frame = 0; frame < peaks.frames.size(); ++frame) {
    tracker.step(frame, peaks.frames[frame], peaks.channels);
  }
  return tracker.finish();
}

}  // namespace

std::vector<Estimator> tracking_estimators() {
  return {{"predictive",
           "greedy matching to linear predictions of frequency and level, with zombie points",
           {kMaxJump, kMaxJumpRatio, kMaxRise, kMaxFall, kMaxZombies, kOrder},
           TrackingStage(track)}};
}

}  // namespace partita::analysis
