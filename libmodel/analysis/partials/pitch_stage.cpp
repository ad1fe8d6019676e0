// The built-in estimator of the pitch stage.
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/stages.hpp"
#include "libmodel/hearing/pitch.hpp"

namespace partita::analysis {

std::vector<Estimator> pitch_estimators() {
  const auto track = [](const Segment& segment, const Settings& settings) {
    return hearing::track_pitch(segment.remainder, segment.level,
                                {settings[kLowestPitch], settings[kHighestPitch]});
  };
  return {{"salience",
           "harmonic series among the peaks of four windows, one contour after another",
           {},
           PitchStage(track)}};
}

}  // namespace partita::analysis
