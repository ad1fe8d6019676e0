// The white noise that the noise layer is shaped from.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "libmodel/dsp/fft.hpp"

namespace partita::synthesis {

/// White noise of RMS amplitude 1 whose energy in an auditory band hardly varies: random signs in
/// a lapped cosine transform. The envelope already holds the source's own fluctuation, and
/// Gaussian noise would add as much again. Any stretch of it can be made by itself.
class NoiseExcitation {
 public:
  NoiseExcitation(int rate, std::uint64_t seed);

  /// Overwrites `out` with the samples of `channel` from `first` on.
  void fill(std::span<float> out, std::size_t channel, std::int64_t first);

 private:
  /// The signs of 64 neighbouring coefficients.
  [[nodiscard]] std::uint64_t signs(std::size_t channel, std::int64_t frame,
                                    std::size_t word) const;

  std::uint64_t seed_;
  std::size_t hop_;
  dsp::RealFft fft_;
  std::vector<float> window_;
  std::vector<dsp::Complex> twiddle_;
};

}  // namespace partita::synthesis
