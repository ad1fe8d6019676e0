// Transposing inside an audio callback, which owes a sample for each that it gets.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <partita/audio.hpp>
#include <partita/live.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The output of a `LiveStretcher` at ratio 1, after `latency` samples of silence. Once built it
/// neither allocates nor locks.
class LiveShifter {
 public:
  static constexpr int kMostSemitones = 24;  ///< up or down; a lower pitch needs more latency

  /// Throws `Error` for a rate or a channel count outside the limits.
  LiveShifter(int rate, std::size_t channels);

  /// The formants move with the pitch unless they are kept, and then by `formant_semitones`.
  /// A value past the limit is clamped to it, and NaN is ignored.
  void set_shift(double semitones, bool keeps_formants, double formant_semitones) noexcept;

  /// The same at every setting, so that a host need compensate only once.
  [[nodiscard]] std::size_t latency() const noexcept { return latency_; }

  /// Each span holds one pointer for each channel. The output may lie where the input does.
  void process(std::span<const float* const> input, std::span<float* const> output,
               std::size_t count) noexcept;

  /// Forgets the sound so far, and keeps the settings.
  void reset() noexcept;

 private:
  LiveStretcher stretcher_;
  std::size_t latency_;
  Audio queue_;  // a ring of the output that is ready
  std::size_t written_ = 0, read_ = 0;
  std::vector<const float*> from_;
  std::vector<float*> to_;
};

}  // namespace partita
#pragma GCC visibility pop
