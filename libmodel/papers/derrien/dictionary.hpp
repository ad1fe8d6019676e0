// The Gabor waveforms that lie within one frame (Derrien 2007, eq. 9-13 and section 3.4).
#pragma once

#include "libmodel/dsp/gabor.hpp"

namespace partita::derrien {

inline constexpr int kRate = 11025;  ///< Hz, at which the pursuit runs
// In samples at that rate. The scales are the powers of two from `kShortest` to `kFrame`.
inline constexpr int kFrame = 1024;
inline constexpr int kShortest = 128;
inline constexpr int kHop = kShortest / 2;  ///< between frames, and between atoms of any scale

struct Waveform {
  int centre = 0, scale = 0;  ///< samples
  int bin = 0;                ///< cycles within its scale, from 1 to under half of that

  [[nodiscard]] dsp::GaborShape shape() const {
    return {1.0 * centre, 1.0 * scale, 1.0 * bin / scale};
  }
  bool operator==(const Waveform&) const = default;
};

}  // namespace partita::derrien
