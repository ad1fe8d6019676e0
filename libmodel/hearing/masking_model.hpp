// The masking model of the analysis and the coder: the STFT of a span, with a perceptual weight for
// each bin and band.
//
// Distortion has two terms. One is the power of the waveform's error, weighted by masking. The
// other is the squared error in each auditory band's loudness, which noise can reduce as well as
// atoms can. They are scaled so that an error of random phase counts about equally in both.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <utility>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/hearing/masking.hpp"

namespace partita::hearing {

/// A matrix stored as [row][frame], so that the frames under an atom are contiguous. Its values
/// start undefined, so it takes no memory until they are written.
class FramePlane {
 public:
  FramePlane() = default;
  FramePlane(std::size_t rows, std::size_t frames)
      : frames_(frames),
        values_(static_cast<float*>(::operator new(rows* frames * sizeof(float), kCacheLine))) {}

  [[nodiscard]] float* operator[](std::size_t row) { return values_.get() + row * frames_; }
  [[nodiscard]] const float* operator[](std::size_t row) const {
    return values_.get() + row * frames_;
  }

 private:
  static constexpr std::align_val_t kCacheLine{64};
  struct Free {
    void operator()(float* values) const { ::operator delete(values, kCacheLine); }
  };

  std::size_t frames_ = 0;
  std::unique_ptr<float, Free> values_;
};

struct ComplexPlane {
  FramePlane real, imaginary;
};

/// The Lagrange multiplier (distortion per bit) of stereo music at about 32 kb/s.
inline constexpr double kUsualLambda = 0.001;

/// The RMS amplitude of the loud parts of the passage that holds a sample.
using LevelAt = std::function<double(std::int64_t sample)>;

/// The terms of the distortion that will be measured. Each takes memory.
enum class Terms { kWaveform, kLoudness, kBoth };

class MaskingModel {
 public:
  static constexpr std::size_t kOverlap = 4;
  static constexpr std::size_t kRun = 16;  ///< frames that fill a line of the cache
  using Lanes = std::array<float, kRun>;

  /// Spectra are densities: 1 for white noise of RMS amplitude 1.
  struct Channel {
    ComplexPlane error;     ///< by bin: the target waveform minus the coded one
    ComplexPlane output;    ///< all that is coded
    ComplexPlane noise;     ///< the noise layer's part in that
    FramePlane weight;      ///< of the error's power
    FramePlane slope;       ///< the derivative of loudness by power
    FramePlane loudness;    ///< by band: the source's
    FramePlane wanted;      ///< the source's power, weighted by that slope
    FramePlane excess;      ///< how far the output's loudness is above the source's
    FramePlane whole;       ///< the masker's loudness
    FramePlane salience;    ///< the weight of a small excess, squared
    FramePlane importance;  ///< the same, linearised at the present excess
    FramePlane noise_power,
        noise_cross;  ///< the parts of the output's loudness that grow with the noise
  };

  /// The length of a frame.
  [[nodiscard]] static std::size_t size_at(int rate);

  /// Sample 0 of `sound` is sample `first`, which is a multiple of the hop. Every other sound that
  /// it is given has the same shape.
  MaskingModel(const Audio& sound, std::int64_t first, const LevelAt& level_at,
               double whitening = kWhitening, Terms terms = Terms::kBoth);

  /// Takes the target waveform minus the coded one.
  void set_error(const Audio& error);
  /// Takes the coded waveform. The output is reset to it, with no noise.
  void set_waveform(const Audio& coded);
  /// Replaces the noise layer's part of the output.
  void set_noise(const Audio& noise);
  /// Brings the bands up to date with the bins.
  void measure_bands();

  /// The distortion that a unit of error energy causes at a time and frequency.
  [[nodiscard]] float weight_at(double sample, double hz) const;
  /// The density that masks a frequency, summed over the channels: the source's, spread over the
  /// bands, above the threshold in quiet.
  [[nodiscard]] float masker(std::size_t frame, double hz) const;
  /// The threshold in quiet, as a power density.
  [[nodiscard]] float quiet(std::size_t frame, double hz) const;
  /// The cost of the error of the waveform, over the frames centred in [from, to).
  [[nodiscard]] double waveform_cost(std::int64_t from, std::int64_t to) const;
  /// The perceptual entropy of the frames centred in [from, to), as a function of the Lagrange
  /// multiplier. It is roughly proportional to the bits that they take. It needs both terms.
  [[nodiscard]] std::function<double(double lambda)> perceptual_entropy(std::int64_t from,
                                                                        std::int64_t to) const;

  /// The nearest frame, clamped to those that exist.
  [[nodiscard]] std::size_t frame_at(double sample) const;
  /// The bands are triangles that add up to 1. This is where a band's centre is.
  [[nodiscard]] double band_hz(std::size_t band) const;

  const int rate;
  const std::int64_t first;
  const std::size_t size, hop, bins, frames, bands;
  std::vector<std::uint32_t> lower_band;  ///< for each bin
  std::vector<float> upper_share;         ///< its share in the band above that
  std::vector<Channel> channels;
  /// By frame and bin: the error energy that causes a distortion of 1, with the channels weighted
  /// by power.
  FramePlane costs, weights;  ///< and the inverse of that
  std::vector<float> loud;    ///< for each frame, the density of the passage's loud parts
  /// For each frame, a histogram over octaves of the distortion that leaving out a bin would cause.
  std::vector<std::vector<float>> scores;
  const std::vector<float> window;

 private:
  /// Calls `work` with each run of frames, in parallel.
  void each_run(const std::function<void(std::size_t first)>& work) const;
  void count_scores(const std::vector<std::vector<Lanes>>& powers, std::size_t run);
  void guard_against_pre_echo();

  // These are in masking_weights.cpp. `run` is a first frame.
  struct Excitation;
  /// Of the sums of power under the narrow bands.
  [[nodiscard]] Excitation excitation_of(const std::vector<Lanes>& power, std::size_t run) const;
  /// Sums values of the narrow bands into the bands, each times its factor if there are any.
  [[nodiscard]] std::vector<Lanes> pool_bands(const std::vector<Lanes>& narrow,
                                              const std::vector<Lanes>* factors = nullptr) const;
  /// Returns the weight in each narrow band.
  std::vector<Lanes> weigh_channel(Channel& channel, const Excitation& source, std::size_t run,
                                   float whitening) const;
  /// Sets all that depends on the source alone, from its power in each channel and bin.
  void weigh_run(const std::vector<std::vector<Lanes>>& powers, std::size_t run, float whitening);
  void measure_run(Channel& channel, std::size_t run) const;

  Terms terms_;
  Bands narrow_;  // over which the power is smoothed before it is compressed
  std::vector<float> narrow_widths_, narrow_quiet_, widths_;
};

}  // namespace partita::hearing
