// How a harmonic appears through a window. The fit of notes and their shares both go by this.
#pragma once

#include <cmath>

#include "libmodel/dsp/math.hpp"
#include "libmodel/model/note_curves.hpp"

namespace partita::notes {

/// It resolves the harmonics of a bass line. Real quartets come apart best from 0.12 to 0.17 s.
inline constexpr double kWindowSeconds = 0.128;

/// The main lobe of Hann's window, as a Gaussian in power: its deviation in bins.
inline constexpr double kLobeBins = 0.57;

/// With the weights 1/6, 2/3 and 1/6, the moments this far from the middle of a window, as a share
/// of its length, have the spread of its energy.
inline constexpr double kWindowFlank = 0.245;

/// A fundamental, as a window sees it.
struct SmearedPitch {
  float hz = 0;
  float spread = 0;  ///< its standard deviation, as a share of `hz`
};

[[nodiscard]] inline SmearedPitch smeared_pitch(const Note& note, double time, double window) {
  const double middle = fundamental_at(note, time);
  const double before = fundamental_at(note, time - kWindowFlank * window) / middle - 1;
  const double after = fundamental_at(note, time + kWindowFlank * window) / middle - 1;
  const double mean = (before + after) / 6;
  return {static_cast<float>(middle * (1 + mean)),
          static_cast<float>(std::sqrt((before * before + after * after) / 6 - mean * mean))};
}

/// The standard deviation in hertz of a harmonic's peak.
[[nodiscard]] inline double peak_width(double hz, double spread, double window) {
  constexpr double kJitter = 0.0015;  // of its frequency: how far it strays from its series
  return std::sqrt(dsp::square(kLobeBins / window) +
                   hz * hz * (kJitter * kJitter + spread * spread));
}

}  // namespace partita::notes
