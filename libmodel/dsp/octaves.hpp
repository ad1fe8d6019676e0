// A stretch of sound at its own rate and at each half of that, so that low parts cost little.
#pragma once

#include "libmodel/dsp/stft.hpp"

namespace partita::dsp {

/// Octave 0 has the sound's rate, and each further one half of the last. Their sum is the sound.
class Octaves {
 public:
  /// Silence from sample `first` to `end`, widened to even samples. The lower octaves reach a
  /// little further.
  Octaves(int rate, std::size_t channels, Sample first, Sample end);

  [[nodiscard]] std::size_t size() const { return octaves_.size(); }
  /// Its samples are counted at `rate(octave)`, which the `Audio` can only hold rounded.
  [[nodiscard]] Chunk& operator[](std::size_t octave) { return octaves_[octave]; }
  [[nodiscard]] const Chunk& operator[](std::size_t octave) const { return octaves_[octave]; }
  [[nodiscard]] double rate(std::size_t octave) const { return rate_ / (1U << octave); }
  /// The lowest octave that holds everything up to `hz`.
  [[nodiscard]] std::size_t lowest_with(double hz) const;

  /// Puts the sum into every octave, as far as each can hold it, within about -70 dB.
  void merge();
  void clear();
  /// The sound of octave 0 alone, with `octave` as the highest. What lies above it is lost.
  [[nodiscard]] Octaves lowered(std::size_t octave) &&;

 private:
  /// Sample 0 of the octave above `octave` lies on this one of it.
  [[nodiscard]] Sample shift(std::size_t octave) const {
    return octaves_[octave - 1].first / 2 - octaves_[octave].first;
  }

  double rate_;
  std::vector<Chunk> octaves_;
};

}  // namespace partita::dsp
