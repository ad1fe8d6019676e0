// Reading a signal between its samples, at any place and without allocating.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace partita::dsp {

/// On the line between the two nearest values. Past either end, it is the value at that end.
[[nodiscard]] inline double linear_at(std::span<const double> values, double position) {
  const double place = std::clamp<double>(position, 0, values.size() - 1);
  const auto n = static_cast<std::size_t>(place);
  return std::lerp(values[n], values[std::min(n + 1, values.size() - 1)], place - n);
}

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
