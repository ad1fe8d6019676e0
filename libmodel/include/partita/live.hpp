// Stretching and transposing block by block, as in an audio callback.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

#pragma GCC visibility push(default)
namespace partita {

/// The vocoder behind method `fast`. Once built it neither allocates nor locks, and its output
/// does not depend on how input and output are cut into blocks. Output sample 0 matches input
/// sample 0: nothing is put in front. Use it from one thread at a time.
class LiveStretcher {
 public:
  /// Throws `Error` for a rate or a channel count outside the limits.
  LiveStretcher(int rate, std::size_t channels);
  LiveStretcher(LiveStretcher&&) noexcept;
  LiveStretcher& operator=(LiveStretcher&&) noexcept;
  ~LiveStretcher();

  // Each setting starts at 1, and holds from the next input sample that `process` consumes.
  // A value past the limits is clamped to them, and NaN is ignored.

  /// Output length over input length: 1.5 is longer.
  void set_ratio(double ratio) noexcept;
  /// A frequency ratio: 2 is an octave up.
  void set_pitch(double ratio) noexcept;
  /// The same, with the ratio by which the spectral envelope moves: 1 keeps the formants.
  void set_pitch(double ratio, double formant) noexcept;

  /// At the present settings, the most input samples that must follow one before its output is
  /// ready. To finish a sound, go on with as many of silence.
  [[nodiscard]] std::size_t latency() const noexcept;

  struct Counts {
    std::size_t consumed = 0, produced = 0;
  };
  /// Works until the input is used up or the output is full; offer what is left of the input
  /// again. Each span holds one pointer for each channel. Samples that are not finite count as 0.
  Counts process(std::span<const float* const> input, std::size_t input_count,
                 std::span<float* const> output, std::size_t output_count) noexcept;

  /// Forgets the sound so far, and keeps the settings.
  void reset() noexcept;

 private:
  class [[gnu::visibility("hidden")]] Core;
  std::unique_ptr<Core> core_;
};

}  // namespace partita
#pragma GCC visibility pop
