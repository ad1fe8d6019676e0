// Reading a signal between its samples, at any place and without allocating.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::dsp {

/// A windowed sinc. It returns the samples themselves at whole positions, and is good to -80 dB
/// for a signal that holds nothing above `kBandwidth`.
class Interpolator {
 public:
  static constexpr std::size_t kReach = 32;  ///< samples read on each side
  static constexpr double kBandwidth = 0.9;  ///< of the Nyquist frequency

  Interpolator();

  /// `position` lies from `kReach - 1` to below `signal.size() - kReach`.
  [[nodiscard]] float at(std::span<const float> signal, double position) const;

 private:
  std::vector<float> taps_;  // [fraction][tap]
};

}  // namespace partita::dsp
