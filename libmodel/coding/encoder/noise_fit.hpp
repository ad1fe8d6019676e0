// Fits a span's noise so that each band, with all that sounds in it, is as loud as the source's.
#pragma once

#include "libmodel/analysis/noise/band_meter.hpp"
#include "libmodel/coding/encoder/masking_model.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

struct NoiseDetail {
  Int hop_ticks = 0, bands = 0, step = 0;

  /// The resolution that suits `lambda`, with at most `most_levels` for each channel and second.
  [[nodiscard]] static NoiseDetail at(double lambda, double most_levels, Int rate);
};

class BandNoiseFit {
 public:
  /// Starts from the levels of `remainder`, which is the source minus the coded waveform.
  BandNoiseFit(PacketSpan& span, MaskingModel& masking, const Audio& remainder,
               const NoiseDetail& detail);

  /// Gives the packets the first levels, rounded.
  void round();
  /// A packet's noise with the first levels, not rounded.
  [[nodiscard]] Noise layer(std::size_t packet) const;
  /// Corrects each level by the loudness errors that the rendered noise has left.
  void correct(double lambda);

 private:
  struct PacketLevels {
    std::vector<noise::Cell> cells;
    std::vector<float> first, now;    ///< dB, as [frame][channel][band]
    std::vector<float> prior_weight;  ///< the cost of straying 1 dB from the first level
  };
  struct Deficit {
    float share;  ///< of a band's loudness, that the waveform layers leave to the noise
    float cost;   ///< the distortion if all of that were missing in one frame
  };
  class Corrector;

  void place_frames(std::size_t packet);
  [[nodiscard]] Deficit deficit_at(std::size_t channel, std::size_t band, std::size_t frame) const;
  void relate_channels(std::size_t packet, const noise::BandLevels& levels);
  void measure(std::size_t packet, const Audio& remainder);
  /// Goes through the levels in the stream's order. `choose` is given a level's place and its
  /// prediction, and returns the steps from there.
  void code(std::size_t packet, const std::function<Int(std::size_t, double)>& choose);

  PacketSpan& span_;
  MaskingModel& masking_;
  NoiseDetail detail_;
  std::size_t channels_, bands_;
  /// For each noise band, the masking bands that it overlaps, and its share of their noise.
  std::vector<std::vector<std::pair<std::size_t, float>>> heard_in_;
  std::vector<PacketLevels> packets_;
};

}  // namespace partita::coding
