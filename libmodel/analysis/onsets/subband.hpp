// Derrien's detector (2007, section 2.3), with the subbands in which his vocoder resets phases.
#pragma once

#include <vector>

#include <partita/audio.hpp>
#include <partita/settings.hpp>

namespace partita::onsets {

struct SubbandEvent {
  double time = 0;           ///< s, refined to the sample
  double band_hz = 0;        ///< the spacing of the subbands
  std::vector<bool> marked;  ///< the subbands that rose

  /// Frequencies past the last subband follow it.
  [[nodiscard]] bool marks(double hz) const;
};

/// In order of time. `level` is as for the detectors.
[[nodiscard]] std::vector<SubbandEvent> subband_events(const Audio& audio,
                                                       const Settings& settings = {},
                                                       double level = 0);

}  // namespace partita::onsets
