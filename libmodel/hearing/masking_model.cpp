#include "libmodel/hearing/masking_model.hpp"

#include <algorithm>
#include <bit>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/model/noise_bands.hpp"

namespace partita::hearing {
namespace {

constexpr double kBandPlaces = 0.125;  // about a critical band, on the scale of `band_place`
constexpr double kNarrowErb = 0.3;     // the power is smoothed over this before it is compressed
// Loudness grows as this power of energy, so a band's valleys count beside its peaks.
constexpr float kCompression = 0.4F;
// The spreading function: the share of a band's loudness that masks the next band up, and down.
constexpr float kUpward = 0.3F, kDownward = 0.08F;
// The just-noticeable change of level is smaller in a loud band, so its errors are weighted by this
// power of its energy.
constexpr float kLevelExponent = 0.2F;
// Waveform errors are weighted in proportion to the frequency above this, or the treble's tones
// and hits would be replaced by noise.
constexpr double kTrebleKneeHz = 1000;
constexpr float kMostFall = 1.5F;  // of a weight in half a hop; steady noise stays within it
// The variance of a band's sum for an error of random phase: 2, times 2/3 for the band's triangle,
// times 1.94 for the bins that a Hann window ties together.
constexpr float kVariance = 2.6F;
// Half the power is as wrong as twice the power, so an excess is divided by the ratio of output to
// source. That ratio is bounded, and steepened because a band's own sum is less than its masker.
constexpr float kRatioSlope = 1.5F, kLeastRatio = 0.3F, kMostRatio = 1.5F;
// The threshold in quiet, relative to a passage's loud parts, and how much of the standard curve's
// rise it follows.
constexpr double kQuietDb = -60, kThresholdShare = 0.6;
// Fitted so that the perceptual entropy is about the bits that recordings take, from 16 to 96 kb/s.
constexpr double kEntropyGain = 15, kEntropySlope = 0.14;
constexpr double kFrameSeconds = 0.045;          // resolves the lowest auditory filters
constexpr std::size_t kRun = 16;                 // frames that fill a line of the cache
constexpr int kOctaves = 64, kOctaveOfOne = 44;  // of the scores that are counted

using FrameLanes = std::array<float, kRun>;

/// Both are good to 0.5 %, and vectorise.
float rough_log2(float x) {
  const auto bits = std::bit_cast<std::int32_t>(x);
  const float part = static_cast<float>(bits & 0x7fffff) * 0x1p-23F;
  return static_cast<float>(bits) * 0x1p-23F - 127 + 0.346F * part * (1 - part);
}
float rough_exp2(float x) {
  const float lifted = std::min(std::max(x + 127, 1.0F), 250.0F);
  const float part = lifted - static_cast<float>(static_cast<std::int32_t>(lifted));
  return std::bit_cast<float>(
      static_cast<std::int32_t>((lifted - 0.34F * part * (1 - part)) * 0x1p23F));
}

/// How far under a passage's loud parts nothing is heard, as a share of their density.
float quiet_share(double hz) {
  return dsp::db_to_power(kQuietDb + kThresholdShare * threshold_rise_db(std::max(hz, 10.0)));
}

std::vector<float> density_window(std::size_t size) {
  std::vector<float> window = dsp::hann(size);
  for (float& value : window) value /= std::sqrt(dsp::kHannEnergy * size);
  return window;
}

/// Spectra of a run of frames, with phases at each frame's centre.
class RunReader {
 public:
  explicit RunReader(const MaskingModel& masking)
      : masking_(masking),
        framer_(masking.window, masking.size, dsp::Placement::kZeroPhase),
        spectra_(kRun * masking.bins) {}

  void read(std::span<const float> samples, std::size_t first) {
    for (std::size_t f = 0; f < kRun; ++f) {
      const auto start = static_cast<dsp::Sample>((first + f) * masking_.hop - masking_.size / 2);
      framer_.transform(samples, start, masking_.window,
                        std::span(spectra_).subspan(f * masking_.bins, masking_.bins));
    }
  }
  [[nodiscard]] dsp::Complex at(std::size_t frame, std::size_t bin) const {
    return spectra_[frame * masking_.bins + bin];
  }
  void store(ComplexPlane& plane, std::size_t first) const {
    for (std::size_t k = 0; k < masking_.bins; ++k) {
      for (std::size_t f = 0; f < kRun; ++f) {
        plane.real[k][first + f] = at(f, k).real();
        plane.imaginary[k][first + f] = at(f, k).imag();
      }
    }
  }

 private:
  const MaskingModel& masking_;
  dsp::Framer framer_;
  std::vector<dsp::Complex> spectra_;
};

void measure_run(const MaskingModel& masking, MaskingModel::Channel& channel, std::size_t first) {
  std::vector<std::array<FrameLanes, 3>> sums(masking.bands);
  for (std::size_t k = 0; k < masking.bins; ++k) {
    const auto at = [&](const FramePlane& plane) { return plane[k] + first; };
    const float *yr = at(channel.output.real), *yi = at(channel.output.imaginary);
    const float *zr = at(channel.noise.real), *zi = at(channel.noise.imaginary);
    const float* slope = at(channel.slope);
    std::array<FrameLanes, 3> parts;
    for (std::size_t f = 0; f < kRun; ++f) {
      parts[0][f] = slope[f] * (yr[f] * yr[f] + yi[f] * yi[f]);
      parts[1][f] = slope[f] * (zr[f] * zr[f] + zi[f] * zi[f]);
      parts[2][f] = slope[f] * (yr[f] * zr[f] + yi[f] * zi[f]);
    }
    const float share = masking.upper_share[k];
    auto* lower = &sums[masking.lower_band[k]];
    for (std::size_t n = 0; n < parts.size(); ++n) {
      for (std::size_t f = 0; f < kRun; ++f) {
        lower[0][n][f] += (1 - share) * parts[n][f];
        lower[1][n][f] += share * parts[n][f];
      }
    }
  }
  for (std::size_t b = 0; b < masking.bands; ++b) {
    for (std::size_t f = 0; f < kRun; ++f) {
      channel.excess[b][first + f] = sums[b][0][f] - channel.wanted[b][first + f];
      const float ratio =
          std::clamp(1 + channel.excess[b][first + f] / channel.whole[b][first + f] * kRatioSlope,
                     kLeastRatio, kMostRatio);
      channel.importance[b][first + f] = channel.salience[b][first + f] / ratio;
      channel.noise_power[b][first + f] = sums[b][1][f];
      channel.noise_cross[b][first + f] = 2 * (sums[b][2][f] - sums[b][1][f]);
    }
  }
}

/// Sets the weights of a run of frames from the source.
class WeightEstimator {
 public:
  WeightEstimator(MaskingModel& masking, std::size_t first, std::span<const float> quiet,
                  std::span<const float> tilt, float whitening)
      : masking_(masking),
        first_(first),
        quiet_(quiet),
        tilt_(tilt),
        whitening_(whitening),
        reader_(masking),
        narrow_(masking.bins, masking.rate, kNarrowErb),
        narrow_widths_(narrow_.size()),
        pooled_(narrow_.size()),
        power_(masking.bins, 1),
        smooth_(masking.bins),
        loudness_(masking.bins),
        slopes_(kRun * masking.bins),
        weights_(kRun * masking.bins),
        powers_(kRun * masking.bins),
        weighted_(kRun * masking.bins),
        scores_(kRun * masking.bins) {
    narrow_.pool(power_, narrow_widths_);
  }

  void add_channel(std::span<const float> samples, MaskingModel::Channel& channel) {
    reader_.read(samples, first_);
    for (std::size_t f = 0; f < kRun; ++f) weigh(f, channel);
    for (std::size_t k = 0; k < masking_.bins; ++k) {
      for (std::size_t f = 0; f < kRun; ++f) {
        channel.slope[k][first_ + f] = slopes_[f * masking_.bins + k];
        channel.weight[k][first_ + f] = weights_[f * masking_.bins + k];
      }
    }
  }

  void finish() {
    for (std::size_t f = 0; f < kRun; ++f) {
      float* costs = masking_.costs[first_ + f];
      const float* powers = &powers_[f * masking_.bins];
      const float* weighted = &weighted_[f * masking_.bins];
      // The spectra of all frames hold twice a sound's energy.
      for (std::size_t k = 0; k < masking_.bins; ++k) costs[k] = powers[k] / (2 * weighted[k]);
      std::transform(costs, costs + masking_.bins, masking_.weights[first_ + f],
                     [](float cost) { return 1 / cost; });
      auto& counts = masking_.scores[first_ + f];
      for (std::size_t k = f % 2; k < masking_.bins; k += 2) {
        const auto bits = std::bit_cast<std::int32_t>(scores_[f * masking_.bins + k]);
        counts[std::clamp((bits >> 23) - 127 + kOctaveOfOne, 0, kOctaves - 1)] += 2;
      }
    }
  }

 private:
  [[nodiscard]] std::vector<float> pool(std::span<const float> values) const {
    std::vector<float> sums(masking_.bands);
    for (std::size_t k = 0, b = 0; k < masking_.bins; ++b) {
      float all = 0;
      float upper = 0;
      for (; k < masking_.bins && masking_.lower_band[k] == b; ++k) {
        all += values[k];
        upper += values[k] * masking_.upper_share[k];
      }
      sums[b] += all - upper;
      sums[b + 1] += upper;
    }
    return sums;
  }

  void weigh(std::size_t f, MaskingModel::Channel& channel) {
    const std::size_t bins = masking_.bins;
    const float loud = masking_.loud[first_ + f];
    float* slopes = &slopes_[f * bins];
    float* weights = &weights_[f * bins];
    for (std::size_t k = 0; k < bins; ++k) power_[k] = dsp::power(reader_.at(f, k)) / loud;
    narrow_.pool(power_, pooled_);
    for (std::size_t n = 0; n < pooled_.size(); ++n) pooled_[n] /= narrow_widths_[n];
    narrow_.spread(pooled_, smooth_);
    for (std::size_t k = 0; k < bins; ++k) {
      smooth_[k] += quiet_[k];
      powers_[f * bins + k] += smooth_[k];
      loudness_[k] = rough_exp2(kCompression * rough_log2(smooth_[k]));
      slopes[k] = loudness_[k] / smooth_[k];
    }
    std::vector<float> masker = pool(loudness_);
    for (std::size_t b = 0; b < masker.size(); ++b) masker[b] /= masking_.widths[b];
    float from_above = 0;
    std::vector<float> above(masker.size());
    for (std::size_t b = masker.size(); b-- > 0;)
      from_above = kDownward * (masker[b] + (above[b] = from_above));
    for (std::size_t b = 1; b < masker.size(); ++b) masker[b] += kUpward * masker[b - 1];
    for (std::size_t k = 0; k < bins; ++k) loudness_[k] = power_[k] * slopes[k];
    const std::vector<float> wanted = pool(loudness_);
    for (std::size_t b = 0; b < masker.size(); ++b) {
      const float level = rough_log2(masker[b] + above[b]);
      const float importance =
          rough_exp2((kLevelExponent / kCompression - 2) * level) / dsp::square(masking_.widths[b]);
      channel.wanted[b][first_ + f] = wanted[b];
      channel.salience[b][first_ + f] = importance;
      channel.whole[b][first_ + f] = (masker[b] + above[b]) * masking_.widths[b];
      masker[b] = rough_log2(kVariance / dsp::square(masking_.widths[b])) -
                  whitening_ / kCompression * level;
    }
    for (std::size_t k = 0; k < bins; ++k) {
      const float* lower = &masker[masking_.lower_band[k]];
      loudness_[k] = lower[0] + masking_.upper_share[k] * (lower[1] - lower[0]);
    }
    for (std::size_t k = 0; k < bins; ++k) {
      const float weight = rough_exp2(loudness_[k]) * tilt_[k];
      scores_[f * bins + k] += power_[k] * weight;
      weights[k] = weight / loud;
      slopes[k] /= loud;
      weighted_[f * bins + k] += smooth_[k] * weights[k];
    }
  }

  MaskingModel& masking_;
  std::size_t first_;
  std::span<const float> quiet_, tilt_;
  float whitening_;
  RunReader reader_;
  Bands narrow_;
  std::vector<float> narrow_widths_, pooled_, power_, smooth_, loudness_;
  std::vector<float> slopes_, weights_, powers_, weighted_, scores_;  ///< [frame][bin]
};

}  // namespace

std::size_t MaskingModel::size_at(int rate) {
  return std::size_t{1} << std::lround(std::log2(kFrameSeconds * rate));
}

MaskingModel::MaskingModel(const Audio& sound, std::int64_t first_sample, const LevelAt& level_at,
                           double whitening)
    : rate(sound.rate()),
      first(first_sample),
      size(size_at(rate)),
      hop(size / kOverlap),
      bins(size / 2 + 1),
      frames(((sound.length() / hop / kRun + 1) | 1) * kRun),
      bands(std::lround(band_place(rate / 2.0) / kBandPlaces) + 1),
      widths(bands),
      channels(sound.channels()),
      costs(frames, bins),
      weights(frames, bins),
      scores(frames, std::vector<float>(kOctaves)),
      window(density_window(size)) {
  constexpr double kLeastDensity = 1e-18;  // keeps the weights of silence finite
  // A typical band, 20 dB under the loud parts, has the same weight at any whitening.
  const double scale = dsp::db_to_power(-20 * (whitening - kWhitening));
  std::vector<float> quiet;
  std::vector<float> tilt;
  for (std::size_t k = 0; k < bins; ++k) {
    const double hz = 1.0 * k * rate / size;
    const double place = band_place(hz) / band_place(rate / 2.0) * (bands - 1);
    lower_band.push_back(std::min<std::size_t>(place, bands - 2));
    upper_share.push_back(place - lower_band.back());
    quiet.push_back(quiet_share(hz));
    tilt.push_back(scale * (1 + hz / kTrebleKneeHz));
    widths[lower_band.back()] += 1 - upper_share.back();
    widths[lower_band.back() + 1] += upper_share.back();
  }
  for (std::size_t f = 0; f < frames; ++f) {
    loud.push_back(f % 8 != 0 ? loud.back()
                              : std::max(loud_density(level_at(first + (f + 4) * hop), rate, 1),
                                         kLeastDensity));
  }
  for (Channel& channel : channels) {
    for (FramePlane* plane : {&channel.error.real, &channel.error.imaginary, &channel.output.real,
                              &channel.output.imaginary, &channel.noise.real,
                              &channel.noise.imaginary, &channel.weight, &channel.slope})
      *plane = FramePlane(bins, frames);
    for (FramePlane* plane : {&channel.wanted, &channel.excess, &channel.salience, &channel.whole,
                              &channel.importance, &channel.noise_power, &channel.noise_cross})
      *plane = FramePlane(bands, frames);
  }
  each_run([&](std::size_t run) {
    WeightEstimator estimator(*this, run, quiet, tilt, whitening);
    for (std::size_t c = 0; c < channels.size(); ++c) estimator.add_channel(sound[c], channels[c]);
    estimator.finish();
  });
  guard_against_pre_echo();
}

/// A frame that ends on an attack has the attack's threshold, though most of it comes before. So no
/// weight may fall far under that of a frame half a hop earlier.
void MaskingModel::guard_against_pre_echo() {
  const float share = 1 / kMostFall;
  dsp::parallel_for(channels.size(), [&](std::size_t c) {
    std::vector<float> roots(frames);
    for (std::size_t k = 0; k < bins; ++k) {
      float* weight = channels[c].weight[k];
      for (std::size_t f = 0; f < frames; ++f) roots[f] = std::sqrt(weight[f]);
      for (std::size_t f = 1; f < frames; ++f)
        weight[f] = std::max(weight[f], share * roots[f - 1] * roots[f]);
    }
  });
}

void MaskingModel::each_run(const std::function<void(std::size_t)>& work) const {
  dsp::parallel_for(frames / kRun, [&](std::size_t run) { work(run * kRun); });
}

void MaskingModel::set_error(const Audio& error) {
  each_run([&](std::size_t run) {
    RunReader reader(*this);
    for (std::size_t c = 0; c < channels.size(); ++c) {
      reader.read(error[c], run);
      reader.store(channels[c].error, run);
    }
  });
}

void MaskingModel::set_waveform(const Audio& coded) {
  each_run([&](std::size_t run) {
    RunReader reader(*this);
    for (std::size_t c = 0; c < channels.size(); ++c) {
      reader.read(coded[c], run);
      reader.store(channels[c].output, run);
      for (std::size_t k = 0; k < bins; ++k) {
        std::fill_n(channels[c].noise.real[k] + run, kRun, 0);
        std::fill_n(channels[c].noise.imaginary[k] + run, kRun, 0);
      }
    }
  });
}

void MaskingModel::set_noise(const Audio& noise) {
  each_run([&](std::size_t run) {
    RunReader reader(*this);
    for (std::size_t c = 0; c < channels.size(); ++c) {
      Channel& channel = channels[c];
      reader.read(noise[c], run);
      for (std::size_t k = 0; k < bins; ++k) {
        float *yr = channel.output.real[k] + run, *yi = channel.output.imaginary[k] + run;
        float *zr = channel.noise.real[k] + run, *zi = channel.noise.imaginary[k] + run;
        for (std::size_t f = 0; f < kRun; ++f) {
          const dsp::Complex z = reader.at(f, k);
          yr[f] += z.real() - std::exchange(zr[f], z.real());
          yi[f] += z.imag() - std::exchange(zi[f], z.imag());
        }
      }
      measure_run(*this, channel, run);
    }
  });
}

void MaskingModel::measure_bands() {
  each_run([&](std::size_t run) {
    for (Channel& channel : channels) measure_run(*this, channel, run);
  });
}

std::size_t MaskingModel::frame_at(double sample) const {
  return std::lround(std::clamp<double>((sample - first) / hop, 0, frames - 1));
}

double MaskingModel::band_hz(std::size_t band) const {
  return place_hz(band_place(rate / 2.0) * band / (bands - 1));
}

float MaskingModel::weight_at(double sample, double hz) const {
  const double bin = std::round(hz * size / rate);
  return bin < bins - 1 ? weights[frame_at(sample)][static_cast<std::size_t>(bin)] : 0;
}

float MaskingModel::masker(std::size_t frame, double hz) const {
  const std::size_t bin = std::min<std::size_t>(std::lround(hz * size / rate), bins - 1);
  const std::size_t band = lower_band[bin] + (upper_share[bin] > 0.5F ? 1 : 0);
  float density = 0;
  for (const Channel& channel : channels)
    density += rough_exp2(rough_log2(channel.whole[band][frame] / widths[band]) / kCompression);
  return loud[frame] * density;
}

float MaskingModel::quiet(std::size_t frame, double hz) const {
  return loud[frame] * quiet_share(hz);
}

double MaskingModel::waveform_cost(std::int64_t from, std::int64_t to) const {
  const std::size_t begin = frame_at(from);
  const std::size_t end = frame_at(to);
  double sum = 0;
  for (const Channel& channel : channels) {
    for (std::size_t k = 0; k < bins; ++k) {
      float row = 0;
      for (std::size_t f = begin; f < end; ++f) {
        row += channel.weight[k][f] *
               (dsp::square(channel.error.real[k][f]) + dsp::square(channel.error.imaginary[k][f]));
      }
      sum += row;
    }
  }
  return sum;
}

std::function<double(double)> MaskingModel::perceptual_entropy(std::int64_t from,
                                                               std::int64_t to) const {
  std::vector<double> counts(kOctaves);
  for (std::size_t f = frame_at(from); f <= frame_at(to); ++f)
    std::ranges::transform(counts, scores[f], counts.begin(), std::plus{});
  return [counts](double lambda) {
    double bits = 0;
    for (int n = 1; n < kOctaves; ++n)
      bits += counts[n] *
              std::log2(1 + std::pow(kEntropyGain * std::exp2(n - kOctaveOfOne) / lambda, 1.5));
    return bits / 8 * std::pow(lambda / kUsualLambda, -kEntropySlope);
  };
}

}  // namespace partita::hearing
