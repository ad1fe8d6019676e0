// Keeps the waveform of a harmonic sound, whose harmonics would otherwise drift apart in phase.
#pragma once

#include "libmodel/vocoder/engine/phase_offsets.hpp"
#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder {

/// A phase offset of h times one angle for harmonic h only delays the waveform. Allocates nothing
/// once built.
class HarmonicLock {
 public:
  /// One frame, by bin. Frequencies are in bins.
  struct Bins {
    std::span<const float> power, frequency;
    std::span<float> turns;
  };

  HarmonicLock();

  /// Finds the angle that fits the phase offsets best, and moves each harmonic `share` of the way
  /// there. Does nothing unless the frame is clearly periodic.
  void pull(const Bins& bins, Voicing voicing, double bin_hz, float share);

 private:
  struct Harmonic {
    std::size_t number, peak, low, high;
    float weight;
  };
  void find_harmonics(const Bins& bins, float fundamental);
  [[nodiscard]] float best_angle(std::span<const float> turns);

  dsp::RealFft search_;
  std::vector<Harmonic> harmonics_;
};

}  // namespace partita::vocoder
