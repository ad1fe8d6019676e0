// The default detector: how far auditory bands rise over their recent maxima.
#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::onsets {
namespace {

constexpr double kBandErbs = 1.5;      // wide enough that a glide stays in its band
constexpr std::size_t kLag = 3;        // nearer frames overlap the attack itself
constexpr std::size_t kHistory = 13;   // so that the pulses of a note at 25 Hz do not count
constexpr float kAllowanceDb = 2;      // steady noise rises this far by chance
constexpr float kLeakageShare = 1e-5;  // of a frame's power
// The earlier frames are also read this far up and down in frequency, since vibrato moves
// harmonics, and their leakage, from band to band. A semitone each way moves them by 3.5 % between
// those frames.
constexpr double kSwing = 0.04;

class BandRise {
 public:
  BandRise(const Audio& audio, const Framing& framing, double level)
      : reader_(audio, framing),
        edges_(hearing::band_edges(framing.bins, framing.bin_hz(), kBandErbs)),
        floor_(std::max(dsp::square(level) * dsp::db_to_power(hearing::kSilenceDb), 1e-36)),
        powers_(kLag + kHistory, std::vector<float>(edges_.size() - 1)),
        maxima_(edges_.size() - 1),
        now_(edges_.size() - 1),
        below_(framing.bins + 2) {}

  float next(std::int64_t frame) {
    std::rotate(powers_.begin(), powers_.begin() + 1, powers_.end());
    const auto bins = reader_.power(frame);
    for (std::size_t k = 0; k < edges_.back(); ++k) below_[k + 1] = below_[k] + bins[k];
    for (std::size_t b = 0; b < now_.size(); ++b) {
      now_[b] = band_power(b, 1);
      powers_.back()[b] = std::max({now_[b], band_power(b, 1 - kSwing), band_power(b, 1 + kSwing)});
    }
    maxima_ = powers_.front();
    for (std::size_t m = 1; m < kHistory; ++m) {
      for (std::size_t b = 0; b < now_.size(); ++b)
        maxima_[b] = std::max(maxima_[b], powers_[m][b]);
    }
    const float floor = floor_ + kLeakageShare * std::reduce(maxima_.begin(), maxima_.end());
    const float allowance = dsp::db_to_power(kAllowanceDb);
    float sum = 0;
    for (std::size_t b = 0; b < now_.size(); ++b) {
      const float rise = now_[b] / (allowance * (maxima_[b] + floor));
      if (rise > 1) sum += dsp::power_to_db(rise);
    }
    return sum / now_.size();
  }

 private:
  /// Of the last frame, with the band's edges moved by a ratio.
  [[nodiscard]] float band_power(std::size_t band, double ratio) const {
    const auto up_to = [&](std::size_t edge) {
      const double place = std::min<double>(static_cast<double>(edge) * ratio, edges_.back());
      const auto bin = static_cast<std::size_t>(place);
      return below_[bin] + (place - static_cast<double>(bin)) * (below_[bin + 1] - below_[bin]);
    };
    return static_cast<float>(up_to(edges_[band + 1]) - up_to(edges_[band]));
  }

  FrameReader reader_;
  std::vector<std::size_t> edges_;
  float floor_;
  std::vector<std::vector<float>> powers_;  // [frame][band], the newest last
  std::vector<float> maxima_, now_;
  std::vector<double> below_;  // the power under each bin
};

/// Beats and noise raise bands too, but not the prediction error. So the weaker the rise, as a
/// multiple of the threshold, the more that error must grow. Returns that factor.
float error_growth_needed(double rise) {
  constexpr double kWeakRise = 8;
  constexpr double kSureRise = 24;
  constexpr float kLargeGrowth = 3;  // in power
  constexpr float kSmallGrowth = 1.3F;
  if (rise < kWeakRise) return kLargeGrowth;
  return rise < kSureRise ? kSmallGrowth : 0;
}

}  // namespace

std::vector<double> band_rise(const Audio& audio, const Settings& settings, double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, kDetectorWindowSeconds, 4);
  const auto rise = measure_frames(framing, kLag + kHistory, [&]() -> FrameMeasure {
    return [state = std::make_shared<BandRise>(audio, framing, level)](std::int64_t frame) {
      return state->next(frame);
    };
  });

  const double threshold = settings[kRise];
  std::vector<OnsetCandidate> candidates;
  for (std::size_t m = 0; m < rise.size(); ++m) {
    if (rise[m] < threshold || !is_peak(rise, m, kLag)) continue;
    candidates.push_back(candidate_near(framing, m, -1, 0.5, rise[m]));
    candidates.back().least_contrast = error_growth_needed(rise[m] / threshold);
  }
  return refine(audio, candidates, settings[kGap]);
}

}  // namespace partita::onsets
