// Offers the detectors to the analysis.
#include "libmodel/analysis/onsets/description.hpp"
#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/stages.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita {

std::vector<Onset> onsets::detect(const Audio& audio, const Settings& settings) {
  const auto times = band_rise(audio, settings);
  std::vector<Onset> found(times.size());
  dsp::parallel_for(times.size(), [&](std::size_t i) { found[i] = describe(audio, times[i]); });
  return found;
}

std::vector<analysis::Estimator> analysis::onset_estimators() {
  using namespace onsets;
  const auto stage = [](auto detector) -> OnsetStage {
    return [detector](const Segment& segment, const Settings& settings) {
      return detector(segment.source, settings, segment.level);
    };
  };
  return {
      {"band-rise",
       "The rise of auditory bands over their recent maxima",
       {kGap, kRise},
       stage(band_rise)},
  };
}

}  // namespace partita
