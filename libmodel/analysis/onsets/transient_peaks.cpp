#include "libmodel/analysis/onsets/transient_peaks.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::onsets {
namespace {

constexpr double kPeakBins = 4;          // the main lobe of a Hann window
constexpr float kRoundingShare = 1e-10;  // of the strongest bin: weaker peaks are rounding error

/// C_e: the centre of gravity of a ramp that starts at the left end of a Hann window. With
/// m2 the second moment of the squared window about its centre, that is m2 / (1/4 + m2).
constexpr double kSecondMoment = 1.0 / 12 - 5 / (8 * dsp::square(dsp::kPi));
constexpr double kEndThreshold = kSecondMoment / (0.25 + kSecondMoment);

/// Eq. 7-8: the probability that lies `deviations` from `hits` out of `trials`.
double probability_bound(double hits, double trials, double deviations) {
  hits = std::min(hits, trials);
  const double g2 = dsp::square(deviations);
  return (g2 + 2 * hits + deviations * std::sqrt(g2 + 4 * hits * (1 - hits / trials))) /
         (2 * (g2 + trials));
}

}  // namespace

TransientPeaks::TransientPeaks(int rate, std::size_t size, double hop, const Settings& settings)
    : bins_per_band_(std::max(settings[kRoebelBand] * size / rate, kPeakBins)),
      current_frames_(std::max(1L, std::lround(size / (4 * std::max(hop, 1.0))))),
      history_frames_(4 * current_frames_),
      start_threshold_(settings[kRoebelK] * kEndThreshold),
      confidence_(settings[kRoebelG]) {}

std::vector<float> TransientPeaks::ramped(std::span<const float> window) {
  std::vector<float> result(window.size());
  for (std::size_t n = 0; n < window.size(); ++n) {
    result[n] = window[n] * (static_cast<double>(n) / window.size() - 0.5);
  }
  return result;
}

std::vector<int> TransientPeaks::measure_peaks(std::span<const float> power,
                                               std::span<const float> moment) {
  gravity_.resize(power.size());
  std::vector<int> counts(std::ceil(power.size() / bins_per_band_));
  const float floor = kRoundingShare * *std::max_element(power.begin(), power.end());
  for (std::size_t low = 0, high = 0; low < power.size(); low = high) {
    std::size_t top = low;
    while (top + 1 < power.size() && power[top + 1] >= power[top]) ++top;
    for (high = top + 1; high < power.size() && power[high] < power[high - 1];) ++high;
    double energy = 0;
    double weighted = 0;
    for (std::size_t k = low; k < high; ++k) {
      energy += power[k];
      weighted += moment[k];
    }
    const double gravity = power[top] > floor ? weighted / energy : 0;
    std::fill(gravity_.begin() + low, gravity_.begin() + high, gravity);
    if (gravity <= start_threshold_) continue;
    // A clean attack is one very wide peak, which counts for as many as would fit in its place.
    const std::size_t parts = std::max<std::size_t>((high - low) / kPeakBins, 1);
    for (std::size_t part = 0; part < parts; ++part) {
      ++counts[(low + (part + 0.5) * (high - low) / parts) / bins_per_band_];
    }
  }
  return counts;
}

bool TransientPeaks::count_has_risen() const {
  const double trials = bins_per_band_ / kPeakBins;
  for (std::size_t band = 0; band < counts_.front().size(); ++band) {
    double current = 0;
    double history = 0;
    for (std::size_t age = 0; age < counts_.size(); ++age) {
      (age < current_frames_ ? current : history) += counts_[age][band];
    }
    // Frames closer than the paper's eighth of a window add no independent evidence.
    const double weight = 2.0 / current_frames_;
    if (probability_bound(weight * current, 2 * trials, -confidence_) >
        probability_bound(weight * history, 8 * trials, confidence_)) {
      return true;
    }
  }
  return false;
}

TransientPeaks::State TransientPeaks::next(std::span<const float> power,
                                           std::span<const float> moment) {
  counts_.push_front(measure_peaks(power, moment));
  if (counts_.size() > current_frames_ + history_frames_) counts_.pop_back();
  if (state_ != State::kAttack) {
    members_.assign(power.size(), 0);
    if (!count_has_risen()) return state_ = State::kSteady;
  }
  double held = 0;
  double approaching = 0;
  for (std::size_t k = 0; k < power.size(); ++k) {
    if (gravity_[k] > start_threshold_) members_[k] = 1;
    if (members_[k] == 0) continue;
    held += power[k];
    if (gravity_[k] > kEndThreshold) approaching += power[k];
  }
  if (held == 0 && state_ != State::kAttack) return state_ = State::kSteady;
  return state_ = approaching <= held / 2 ? State::kReset : State::kAttack;
}

}  // namespace partita::onsets
