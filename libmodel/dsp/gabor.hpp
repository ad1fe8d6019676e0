// Hann-windowed sinusoids: the kernel behind rendering atoms and projecting onto them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/math.hpp"

namespace partita::dsp {

/// The mean square of a Hann window.
inline constexpr double kHannEnergy = 0.375;

/// With u = n - centre, and |u| < length / 2: cos(pi u / length)^2 exp(2 pi i turns u).
struct GaborShape {
  double centre = 0, length = 0;  ///< samples
  double turns = 0;               ///< for each sample

  /// The amplitude that takes all it can of a signal whose inner product with the shape is
  /// `product`. Adding it to an atom's amplitude, against the remainder, refits the atom.
  [[nodiscard]] Complex projection(Complex product) const;
};

/// The samples of one shape within a signal. A sample's value does not depend on how much of the
/// shape is inside, so a sound is the same however it is cut into blocks.
class GaborWave {
 public:
  /// Samples that are made at once, and samples between restarts from double precision.
  static constexpr std::size_t kStep = 32, kRun = 512;

  GaborWave() = default;
  GaborWave(const GaborWave&) = delete;
  GaborWave& operator=(const GaborWave&) = delete;

  /// Lays `shape` over a signal that holds `count` samples from sample `first` on.
  void place(const GaborShape& shape, std::int64_t first, std::size_t count);

  /// signal += Re(amplitude * wave).
  void add_to(std::span<float> signal, Complex amplitude) const;
  /// The sum of signal * conj(wave).
  [[nodiscard]] Complex correlate(std::span<const float> signal) const;

 private:
  struct alignas(64) Line {
    float samples[16];
  };

  std::vector<Line> storage_;
  float* real_ = nullptr;
  float* imaginary_ = nullptr;
  std::size_t skipped_ = 0;  ///< samples of the buffers that lie ahead of the signal
  std::size_t offset_ = 0, count_ = 0;
};

/// Waves under one window. Their carriers are summed first, which is quicker than wave by wave.
struct GaborFrame {
  double centre = 0, length = 0;
  std::vector<double> turns{};        ///< of each wave
  std::vector<Complex> amplitudes{};  ///< [wave][channel]

  /// Adds Re(amplitude * wave) of each to `block`, which holds the samples from `first` on.
  void add_to(Audio& block, std::int64_t first) const;
};

}  // namespace partita::dsp
