// The detector of Ottosen and Dörfler (2017, section V-A): peaks in the summed rise of magnitudes.
#include <algorithm>
#include <cmath>
#include <memory>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"

namespace partita::onsets {
namespace {

constexpr int kRedundancy = 16;        // the paper's
constexpr double kPeakSeconds = 0.03;  // a peak is the highest within this
constexpr double kLeastFlux = 0.02;    // of the recording's level: steady tones ripple below this

}  // namespace

std::vector<double> spectral_flux(const Audio& audio, const Settings& settings, double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, dsp::kLongWindowSeconds, kRedundancy);
  const auto flux = measure_frames(framing, 1, [&]() -> FrameMeasure {
    return [reader = std::make_shared<FrameReader>(audio, framing),
            before = std::vector<float>(framing.bins)](std::int64_t frame) mutable {
      const auto power = reader->power(frame);
      float sum = 0;
      for (std::size_t k = 0; k < power.size(); ++k) {
        const float magnitude = std::sqrt(power[k]);
        sum += std::max(magnitude - before[k], 0.0F);
        before[k] = magnitude;
      }
      return sum;
    };
  });

  const double factor = settings[kFluxFactor];
  const std::size_t reach = framing.hops(kPeakSeconds);
  std::vector<OnsetCandidate> candidates;
  for (std::size_t m = 0; m < flux.size(); ++m) {
    if (is_peak(flux, m, reach) &&
        flux[m] > factor * local_mean(flux, m, 3 * reach, reach) + kLeastFlux * level) {
      candidates.push_back(candidate_near(framing, m, -0.4, 0.4, flux[m]));
    }
  }
  return refine(audio, candidates, settings[kGap]);
}

}  // namespace partita::onsets
