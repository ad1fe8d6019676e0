#include "libmodel/analysis/onsets/subband.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"

namespace partita::onsets {
namespace {

constexpr double kSubbandFloorDb = -100;  // for one subband, below the recording's level

/// Tells which subbands of a frame rose over the frame before.
class Marker {
 public:
  Marker(const Audio& audio, const Framing& framing, const Settings& settings, double level)
      : reader_(audio, framing),
        factor_(dsp::db_to_power(settings[kSubbandRise])),
        floor_(dsp::square(level) * dsp::db_to_power(kSubbandFloorDb)),
        before_(framing.bins) {}

  /// Calls `mark` with each subband that rose since the last call.
  template <class Mark>
  void next(std::int64_t frame, Mark mark) {
    const auto now = reader_.power(frame);
    for (std::size_t k = 0; k < now.size(); ++k) {
      if (now[k] > factor_ * (before_[k] + floor_)) mark(k);
    }
    before_.assign(now.begin(), now.end());
  }

 private:
  FrameReader reader_;
  float factor_, floor_;
  std::vector<float> before_;
};

}  // namespace

bool SubbandEvent::marks(double hz) const {
  return marked[std::clamp<double>(std::round(hz / band_hz), 0, marked.size() - 1)];
}

std::vector<double> subband(const Audio& audio, const Settings& settings, double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, kDetectorWindowSeconds, 4);
  const auto shares = measure_frames(framing, 1, [&]() -> FrameMeasure {
    return [&, marker = std::make_shared<Marker>(audio, framing, settings, level)](std::int64_t m) {
      float count = 0;
      marker->next(m, [&](std::size_t) { ++count; });
      return count / framing.bins;
    };
  });
  const double least = settings[kSubbandShare];
  std::vector<OnsetCandidate> candidates;
  for (std::size_t m = 0; m < shares.size(); ++m) {
    if (shares[m] > least && is_peak(shares, m, 2)) {
      candidates.push_back(candidate_near(framing, m, -0.5, 0.5, shares[m]));
    }
  }
  return refine(audio, candidates, settings[kGap]);
}

std::vector<SubbandEvent> subband_events(const Audio& audio, const Settings& settings,
                                         double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, kDetectorWindowSeconds, 4);
  Marker marker(audio, framing, settings, level);
  std::vector<SubbandEvent> events;
  for (const double time : subband(audio, settings, level)) {
    SubbandEvent event{time, framing.bin_hz(), std::vector<bool>(framing.bins)};
    // The attack enters frame `first`, and has passed the centre three frames later.
    const std::int64_t first = std::llround(time * audio.rate()) / framing.hop;
    marker.next(first - 1, [](std::size_t) {});
    for (std::int64_t m = first; m < first + 3; ++m) {
      marker.next(m, [&](std::size_t k) { event.marked[k] = true; });
    }
    events.push_back(std::move(event));
  }
  return events;
}

}  // namespace partita::onsets
