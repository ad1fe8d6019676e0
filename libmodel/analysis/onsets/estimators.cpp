// Offers the detectors to the analysis.
#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/stages.hpp"

namespace partita {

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
      {"complex-domain",
       "The error of a predicted spectrum (Bartkowiak and Januszkiewicz)",
       {kGap, kHysteresis, kAmplitudePeak},
       stage(complex_domain)},
      {"subband",
       "A jump in most subbands at once (Derrien)",
       {kGap, kSubbandRise, kSubbandShare},
       stage(subband)},
      {"roebel",
       "Spectral peaks with a late centre of gravity (Roebel)",
       {kGap, kRoebelWindow, kRoebelK, kRoebelG, kRoebelBand},
       stage(roebel)},
      {"spectral-flux",
       "The summed rise of magnitudes (Ottosen and Doerfler)",
       {kGap, kFluxFactor},
       stage(spectral_flux)},
  };
}

}  // namespace partita
