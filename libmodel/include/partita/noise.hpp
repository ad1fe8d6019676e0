// The noise layer: a warped linear-prediction envelope for each frame and channel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#pragma GCC visibility push(default)
namespace partita {

/// Frames in columns. A channel's power density is proportional to 1 / |A(D(z))|^2, where A comes
/// from the reflection coefficients and D(z) = (1/z - warp) / (1 - warp/z). Amplitude is
/// interpolated between frames, but never across an onset.
struct Noise {
  double warp = 0;  ///< 0 is plain linear prediction
  std::size_t order = 0;
  std::uint64_t seed = 0;
  std::vector<double> time;       ///< s; rises strictly
  std::vector<float> gain;        ///< [frame][channel], the RMS amplitude
  std::vector<float> reflection;  ///< [frame][channel][order], each inside (-1, 1)

  /// The lower edges of the bands in which coherence is stated. Empty: independent channels.
  std::vector<float> coherence_bands;
  /// [frame][channel - 1][band]: each later channel against the one before it, from 0 to 1.
  std::vector<float> coherence;
  std::vector<float> coherence_phase;  ///< the same shape: how far the later channel leads, rad

  [[nodiscard]] std::size_t size() const { return time.size(); }
  [[nodiscard]] bool empty() const { return time.empty(); }
  /// Appends frames [first, last) of `other`. An empty layer takes on its warp, order and bands.
  void append(const Noise& other, std::size_t first, std::size_t last);

  bool operator==(const Noise&) const = default;
};

}  // namespace partita
#pragma GCC visibility pop
