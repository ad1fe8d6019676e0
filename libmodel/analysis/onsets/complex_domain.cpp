// The detector of Bartkowiak and Januszkiewicz (section III.A): how far each spectrum lies from
// what the two before it predict.
#include <algorithm>
#include <cmath>
#include <memory>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"

namespace partita::onsets {
namespace {

constexpr double kNeighbourhoodSeconds = 0.1;  // sets the threshold; shorter than most notes
constexpr double kLeastDeviation = 0.01;       // of the recording's level

/// Eq. 2, averaged over channels.
class SpectralDeviation {
 public:
  SpectralDeviation(const Audio& audio, const Framing& framing)
      : reader_(audio, framing),
        channels_(audio.channels()),
        expected_(channels_ * framing.bins),
        direction_(expected_.size()) {}

  float next(std::int64_t frame) {
    float sum = 0;
    for (std::size_t c = 0, i = 0; c < channels_; ++c) {
      for (const dsp::Complex x : reader_.spectrum(frame, c)) {
        sum += std::sqrt(dsp::power(x - expected_[i]));
        const dsp::Complex direction = x / (std::sqrt(dsp::power(x)) + 1e-18F);
        expected_[i] = x * direction * std::conj(direction_[i]);
        direction_[i++] = direction;
      }
    }
    return sum / channels_;
  }

 private:
  FrameReader reader_;
  std::size_t channels_;
  std::vector<dsp::Complex> expected_, direction_;  // [channel][bin]
};

/// Of `values` and as many zeros as make `count`.
float median(std::span<const float> values, std::size_t count) {
  std::vector<float> sorted(values.begin(), values.end());
  sorted.resize(count);
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::nth_element(sorted.begin(), middle, sorted.end());
  return *middle;
}

/// Whether the amplitude at `frame` stands `factor` above what preceded it. Summed magnitudes
/// serve as the amplitude, because a held bass note would hide a quiet hit in the waveform's.
bool amplitude_peaks(FrameReader& reader, std::int64_t frame, double factor) {
  const auto loudest = [&](std::int64_t first, std::int64_t last) {
    float most = 0;
    for (std::int64_t m = first; m <= last; ++m) {
      float sum = 0;
      for (const float power : reader.power(m)) sum += std::sqrt(power);
      most = std::max(most, sum);
    }
    return most;
  };
  return loudest(frame - 1, frame + 2) > factor * loudest(frame - 8, frame - 4);
}

}  // namespace

std::vector<double> complex_domain(const Audio& audio, const Settings& settings, double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, dsp::kShortWindowSeconds, 4);
  const auto deviation = measure_frames(framing, 2, [&]() -> FrameMeasure {
    return [state = std::make_shared<SpectralDeviation>(audio, framing)](std::int64_t frame) {
      return state->next(frame);
    };
  });

  FrameReader reader(audio, framing);
  const std::size_t reach = framing.hops(kNeighbourhoodSeconds);
  const double margin = settings[kHysteresis];
  const double factor = dsp::db_to_amplitude(settings[kAmplitudePeak]);
  std::vector<OnsetCandidate> candidates;
  bool armed = true;
  for (std::size_t m = 0; m < deviation.size(); ++m) {
    const double middle = median(around(deviation, m, reach, reach / 4), reach + reach / 4 + 1);
    const double step =
        margin * local_mean(deviation, m, reach, reach / 4) + kLeastDeviation * level;
    if (deviation[m] < middle + step / 2) armed = true;
    if (!armed || deviation[m] < middle + step || !is_peak(deviation, m, 2)) continue;
    if (!amplitude_peaks(reader, m, factor)) continue;
    candidates.push_back(candidate_near(framing, m, -1.1, 0.4, deviation[m]));
    armed = false;
  }
  return refine(audio, candidates, settings[kGap]);
}

}  // namespace partita::onsets
