// Röbel's detector: an onset lies wherever his vocoder would reset its transient peaks.
#include <algorithm>
#include <cmath>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"
#include "libmodel/analysis/onsets/transient_peaks.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::onsets {

std::vector<double> roebel(const Audio& audio, const Settings& settings, double level) {
  level = level_of(audio, level);
  if (level == 0) return {};
  const Framing framing(audio, settings[kRoebelWindow], 8);
  const double floor = dsp::square(level) * dsp::db_to_power(hearing::kSilenceDb);
  FrameReader reader(audio, framing);
  dsp::Framer ramped(TransientPeaks::ramped(reader.window()), framing.size);
  TransientPeaks peaks(audio.rate(), framing.size, framing.hop, settings);
  std::vector<float> power;
  std::vector<float> moment;
  std::vector<OnsetCandidate> candidates;
  // An attack in the last frames still has to reach the centre.
  for (std::size_t m = 0; m < framing.count + 4; ++m) {
    power.assign(framing.bins, 0);
    moment.assign(framing.bins, 0);
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      const auto plain = reader.spectrum(m, c);
      const auto weighted = ramped.spectrum_around(audio[c], framing.centre(m));
      for (std::size_t k = 0; k < framing.bins; ++k) {
        power[k] += dsp::power(plain[k]);
        moment[k] += (weighted[k] * std::conj(plain[k])).real();
      }
    }
    if (peaks.next(power, moment) != TransientPeaks::State::kReset) continue;
    float energy = 0;
    for (std::size_t k = 0; k < framing.bins; ++k) energy += peaks.bins()[k] * power[k];
    if (energy > floor) candidates.push_back(candidate_near(framing, m, -0.45, 0.2, energy));
  }
  return refine(audio, candidates, settings[kGap]);
}

}  // namespace partita::onsets
