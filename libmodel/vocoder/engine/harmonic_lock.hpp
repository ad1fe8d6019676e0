// Keeps the waveform of a harmonic sound, whose harmonics would otherwise drift apart in phase.
#pragma once

#include "libmodel/vocoder/engine/periodicity.hpp"
#include "libmodel/vocoder/engine/rotation.hpp"

namespace partita::vocoder {

/// Turning harmonic h by h times one angle only delays the waveform. Allocates nothing once built.
class HarmonicLock {
 public:
  HarmonicLock();

  /// Finds the angle that fits `rotation` best, and moves each harmonic `share` of the way there.
  /// Does nothing unless the frame is clearly periodic.
  void pull(Rotation& rotation, Period period, float share);

 private:
  struct Harmonic {
    std::size_t number, peak, low, high;
    float weight;
  };
  void find_harmonics(const Rotation& rotation, float fundamental);
  [[nodiscard]] float best_angle(std::span<const float> turns);

  dsp::RealFft search_;
  std::vector<Harmonic> harmonics_;
};

}  // namespace partita::vocoder
