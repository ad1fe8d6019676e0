// Whether a frame holds one harmonic sound, and its period.
#pragma once

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

struct Period {
  float samples = 0;      ///< 0 if none was found
  float correlation = 0;  ///< the normalised autocorrelation there: 1 for an exact repeat
};

/// Allocates nothing once built.
class PeriodFinder {
 public:
  /// For Hann frames of `window` samples, in transforms of `size`.
  PeriodFinder(std::size_t size, std::size_t window, int rate);

  [[nodiscard]] Period find(std::span<const float> power);

 private:
  dsp::RealFft fft_;
  std::size_t shortest_;
  std::vector<float> correction_;  // for the window's own autocorrelation, by lag
};

/// The period all through a source.
class PeriodTrack {
 public:
  PeriodTrack() = default;
  explicit PeriodTrack(const Source& source);

  [[nodiscard]] Period at(Sample centre) const;

 private:
  Sample hop_ = 1;
  std::vector<Period> periods_;
};

}  // namespace partita::vocoder
