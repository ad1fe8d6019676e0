// Makes up the level that frames lose where they disagree in phase, as in noise.
#pragma once

#include "libmodel/hearing/bands.hpp"
#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder::live {

/// Compares, in auditory bands, the frames that went into the overlap-add with what came out.
/// Allocates nothing once built.
class Leveller {
 public:
  /// The output is finished `delay` frames after a frame goes in.
  Leveller(std::size_t size, int rate, std::size_t delay, double hop_seconds);

  /// `frame` is about to go in, and is given its gain. `finished` is the power of the output under
  /// the frame that went in `delay` calls ago.
  void level(Spectra& frame, std::span<const float> finished);
  void restart();

 private:
  hearing::Bands bands_;
  float pace_;
  std::vector<std::vector<float>> sent_;  // band powers, the oldest first
  std::vector<float> found_, went_in_, came_out_, gains_, bins_;
};

}  // namespace partita::vocoder::live
