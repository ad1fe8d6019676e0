// Reading a sound at another speed.
#pragma once

#include <functional>
#include <memory>

#include <partita/audio.hpp>

namespace partita::dsp {

/// Receives a sound block by block, and passes on exactly `length` samples, with no delay, in
/// blocks that are marked with `rate`.
class Resampler {
 public:
  /// The place in the input of each sample of the output. It rises.
  using Path = std::function<double(std::size_t sample)>;

  /// Reads `speed` samples for each that it gives, through soxr.
  [[nodiscard]] static std::unique_ptr<Resampler> at_speed(double speed, int rate,
                                                           std::size_t channels, std::size_t length,
                                                           BlockSink sink);
  /// Interpolates at exactly the places of `path`, which soxr cannot promise. The sound must be
  /// band-limited already.
  [[nodiscard]] static std::unique_ptr<Resampler> along(Path path, int rate, std::size_t channels,
                                                        std::size_t length, BlockSink sink);
  virtual ~Resampler() = default;

  /// How many samples it must be given.
  [[nodiscard]] virtual std::size_t input_length() const = 0;
  virtual void push(const Audio& block) = 0;
};

/// The first `length` samples of `audio` at another `rate`.
[[nodiscard]] Audio resample(const Audio& audio, int rate, std::size_t length);

}  // namespace partita::dsp
