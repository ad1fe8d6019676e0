// The top of the spectrum, which a shift down leaves empty although the formants stay.
#pragma once

#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder {

/// Makes noise, at the output's rate, where the source has noise that the transposed sound cannot
/// supply. Allocates nothing once built.
class TopBand {
 public:
  TopBand(int rate, std::size_t channels);

  /// The output's sample at which the next frame is centred.
  [[nodiscard]] Sample centre() const { return sum_.first() + 2 * hop(); }
  /// Adds that frame, from `source` in `sound`, and finishes one more hop.
  void advance(const Source::Piece& sound, Sample source, double pitch, double formant);
  /// The hop that was finished last.
  [[nodiscard]] const Chunk& finished() const { return finished_; }
  [[nodiscard]] bool silent() const { return quiet_frames_ >= 4; }
  void restart();

 private:
  [[nodiscard]] Sample hop() const { return static_cast<Sample>(stft_.size() / 4); }
  void measure_voicing(const Source::Piece& sound, Sample source);
  void fill(double pitch, double formant);

  Stft stft_;
  dsp::Framer long_;
  VoicingReader voicing_;
  OverlapAdd sum_;
  Chunk finished_;
  Spectra source_, noise_;
  std::vector<float> power_, floor_, turns_;
  std::vector<Complex> phasors_;
  float unvoiced_ = 1;
  int quiet_frames_ = 0;
};

}  // namespace partita::vocoder
