// Quantises a span's noise: its frames, the levels of the noise fit, and the channels' coherence.
#pragma once

#include <memory>

#include "libmodel/analysis/noise/level_fit.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

struct NoiseDetail {
  Int hop_ticks = 0, bands = 0, step = 0;

  /// The resolution that suits `lambda`, with at most `most_levels` for each channel and second.
  [[nodiscard]] static NoiseDetail at(double lambda, double most_levels, Int rate);
  /// Whether so many levels are enough for any noise: a frame a second.
  [[nodiscard]] static bool fits(double most_levels) { return most_levels >= 12; }
};

class BandNoiseFit {
 public:
  /// Starts from the levels of `remainder`, which is the source minus the coded waveform.
  BandNoiseFit(PacketSpan& span, MaskingModel& masking, const Audio& remainder,
               const NoiseDetail& detail);

  /// A packet's noise with the first levels, not rounded.
  [[nodiscard]] Noise layer(std::size_t packet) const;
  /// Corrects each level by the loudness errors that the rendered noise has left. Before any is
  /// rendered, it keeps to the first levels.
  void correct(double lambda);

 private:
  /// Gives the packet its frames, and returns their cells, counted from sample `first`.
  [[nodiscard]] std::vector<noise::Cell> place_frames(std::size_t packet, Int first);
  void relate_channels(std::size_t packet, const noise::BandLevels& levels);
  /// The level, in dB, under which each band is surely inaudible.
  [[nodiscard]] std::vector<float> quiet_levels(std::size_t packet) const;
  /// Goes through the levels in the stream's order. `choose` is given a level's place and its
  /// prediction, and returns the steps from there.
  void code(std::size_t packet, const std::function<Int(std::size_t, double)>& choose);

  PacketSpan& span_;
  const MaskingModel& masking_;
  NoiseDetail detail_;
  std::size_t channels_, bands_;
  bool is_rendered_ = false;
  std::vector<std::unique_ptr<noise::LevelFit>> fits_;  ///< for each packet
};

}  // namespace partita::coding
