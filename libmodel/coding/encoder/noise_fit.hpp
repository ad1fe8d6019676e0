// Fits a span's noise so that each band, with all that sounds in it, is as loud as the source's.
#pragma once

#include "libmodel/analysis/noise/band_meter.hpp"
#include "libmodel/coding/encoder/ear.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

struct NoiseDetail {
  Int hop_ticks = 0, bands = 0, step = 0;

  /// What suits a stream in which a bit is worth `price`, with at most `most_levels` a
  /// channel-second.
  [[nodiscard]] static NoiseDetail at(double price, double most_levels, Int rate);
};

class NoiseFit {
 public:
  /// Starts from the levels of `remainder`, which is what the ear's output lacks of the source.
  NoiseFit(Span& span, Ear& ear, const Audio& remainder, const NoiseDetail& detail);

  /// Gives the packets the first levels, rounded.
  void round();
  /// A packet's noise with the first levels, not rounded.
  [[nodiscard]] Noise layer(std::size_t packet) const;
  /// Moves each level by what the ear has heard of the packets' noise.
  void correct(double price);

 private:
  struct Sheet {
    std::vector<noise::Cell> cells;
    std::vector<float> first, now;  ///< dB, as [frame][channel][band]
    std::vector<float> firmness;    ///< the cost of straying 1 dB from the first level
  };
  struct Lack {
    float share;  ///< of a band's loudness, that the waveform layers leave to the noise
    float cost;   ///< of all of that loudness, in one frame of the ear
  };
  class Corrector;

  void place_frames(std::size_t packet);
  [[nodiscard]] Lack lack_at(std::size_t channel, std::size_t band, std::size_t frame) const;
  void relate_channels(std::size_t packet, const noise::BandLevels& levels);
  void measure(std::size_t packet, const Audio& remainder);
  /// Goes through the levels in the stream's order. `choose` is given a level's place and its
  /// prediction, and returns the steps from there.
  void code(std::size_t packet, const std::function<Int(std::size_t, double)>& choose);

  Span& span_;
  Ear& ear_;
  NoiseDetail detail_;
  std::size_t channels_, bands_;
  /// For each band, those of the ear that it sounds in, and its share of their noise.
  std::vector<std::vector<std::pair<std::size_t, float>>> heard_in_;
  std::vector<Sheet> sheets_;
};

}  // namespace partita::coding
