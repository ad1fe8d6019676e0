// What the encoder takes a listener to hear of a span, and of its errors.
//
// An error has two costs. One is the error of the waveform, weighted by what masks it. The other is
// the error in the loudness of each auditory band, which noise can meet as well as atoms can. The
// weights are such that an error of random phase costs about the same by both.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/math.hpp"

namespace partita::coding {

/// Numbers by row and then by frame, so that the frames under an atom lie side by side.
class Plane {
 public:
  Plane() = default;
  Plane(std::size_t rows, std::size_t frames) : frames_(frames), values_(rows * frames) {}

  [[nodiscard]] float* operator[](std::size_t row) { return &values_[row * frames_]; }
  [[nodiscard]] const float* operator[](std::size_t row) const { return &values_[row * frames_]; }

 private:
  std::size_t frames_ = 0;
  std::vector<float> values_;
};

struct ComplexPlane {
  Plane real, imaginary;
};

/// The cost that one bit takes away in stereo music at about 32 kb/s.
inline constexpr double kUsualPrice = 0.001;

/// The RMS amplitude of the loud parts of the passage that holds a sample.
using LevelAt = std::function<double(std::int64_t sample)>;

class Ear {
 public:
  static constexpr std::size_t kOverlap = 4;

  /// Spectra are densities: 1 for white noise of RMS amplitude 1.
  struct Channel {
    ComplexPlane error;   ///< by bin: the waveform that is wanted, less the one that is coded
    ComplexPlane output;  ///< all that is coded
    ComplexPlane noise;   ///< the noise layer's part in that
    Plane weight;         ///< of the error's power
    Plane slope;          ///< how the loudness grows with the power
    Plane wanted;         ///< by band: the sum of the source's power times that slope
    Plane excess;         ///< how far the output's sum is above it
    Plane whole;          ///< the loudness that it is heard against
    Plane salience;       ///< the cost of the square of a small excess
    Plane importance;     ///< the same near the present excess, as the ear goes by ratios
    Plane noise_power, noise_cross;  ///< the parts of the output's sum that grow with the noise
  };

  /// The length of a frame.
  [[nodiscard]] static std::size_t size_at(int rate);

  /// Sample 0 of `sound` is sample `first`, which is a multiple of the hop. Every other sound that
  /// it is given has the same shape.
  Ear(const Audio& sound, std::int64_t first, const LevelAt& level_at);

  /// The waveform that is wanted, less the one that is coded.
  void hear_error(const Audio& error);
  /// The one that is coded. The output starts over with it, and with no noise.
  void hear_waveform(const Audio& coded);
  /// Puts `noise` in the place of the last.
  void hear_noise(const Audio& noise);
  /// Brings the bands up to date with the bins.
  void measure_bands();

  /// What a unit of error energy costs at a place.
  [[nodiscard]] float weight_at(double sample, double hz) const;
  /// A density that is not heard.
  [[nodiscard]] float quiet(std::size_t frame, double hz) const;
  /// The cost of the error of the waveform, over the frames centred in [from, to).
  [[nodiscard]] double waveform_cost(std::int64_t from, std::int64_t to) const;
  /// In proportion to the bits that the frames centred in [from, to) take, if a bit is worth
  /// `price`.
  [[nodiscard]] std::function<double(double price)> demand(std::int64_t from,
                                                           std::int64_t to) const;

  /// The nearest, within those that there are.
  [[nodiscard]] std::size_t frame_at(double sample) const;
  /// The bands are triangles that add up to 1. This is where a band's centre is.
  [[nodiscard]] double band_hz(std::size_t band) const;

  const int rate;
  const std::int64_t first;
  const std::size_t size, hop, bins, frames, bands;
  std::vector<std::uint32_t> lower_band;  ///< for each bin
  std::vector<float> upper_share;         ///< its share in the band above that
  std::vector<Channel> channels;
  /// By frame and then by bin: the error energy that costs 1, with the channels weighted by power.
  Plane costs, weights;     ///< and the inverse of that
  std::vector<float> loud;  ///< for each frame, the density of the passage's loud parts
  /// For each frame, how many bins would cost each power of two if they were left out.
  std::vector<std::vector<float>> scores;

 private:
  /// Calls `work` with each run of frames, in parallel.
  void each_run(const std::function<void(std::size_t first)>& work) const;
};

}  // namespace partita::coding
