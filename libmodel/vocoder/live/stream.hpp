// The implementation of `LiveStretcher`: buffers and resampling around the live vocoder.
#pragma once

#include <partita/live.hpp>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/vocoder/live/attack_finder.hpp"
#include "libmodel/vocoder/live/vocoder.hpp"
#include "libmodel/vocoder/pitch/top_band.hpp"

namespace partita::vocoder::live {

/// Takes in only what the next frame needs, and renders that frame only once the output has caught
/// up. So every frame sees the same state, however the caller cuts the sound.
class Stream {
 public:
  Stream(int rate, std::size_t channels);

  // As in `LiveStretcher`.
  void set_ratio(double ratio);
  void set_pitch(double ratio, double formant);
  [[nodiscard]] std::size_t latency() const;
  LiveStretcher::Counts process(std::span<const float* const> input, std::size_t input_count,
                                std::span<float* const> output, std::size_t output_count);
  void restart();

  /// The sound itself begins with the next sample. What came before was only predicted.
  void mark_opening();

 private:
  /// Takes up to `count` samples, and keeps what the frame at `source` reads.
  Sample receive(std::span<const float* const> input, std::size_t offset, Sample source,
                 Sample count);
  /// Writes what is ready. Returns false if some of that did not fit.
  bool emit(std::span<float* const> output, std::size_t count, std::size_t& done);
  /// For the output sample that is read at `position` in the target.
  void advance_top_band(double position);

  Vocoder vocoder_;
  AttackFinder finder_;
  LiveMap map_;
  TopBand top_;
  dsp::Interpolator interpolator_;
  Chunk input_;
  Sample received_ = 0, emitted_ = 0;
  Sample rendered_ = 0;  // where the latest frame lies in the source
};

}  // namespace partita::vocoder::live
