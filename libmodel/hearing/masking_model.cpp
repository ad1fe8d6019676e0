#include "libmodel/hearing/masking_model.hpp"

#include <algorithm>
#include <bit>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/model/noise_bands.hpp"

namespace partita::hearing {
namespace {

constexpr double kBandPlaces = 0.125;  // about a critical band, on the scale of `band_place`
constexpr double kNarrowErb = 0.3;     // resolves the valleys between low harmonics
constexpr float kMostFall = 1.5F;      // of a weight in half a hop; steady noise stays within it
// The threshold in quiet, relative to a passage's loud parts, and how much of the standard curve's
// rise it follows.
constexpr double kQuietDb = -60, kThresholdShare = 0.6;
// Fitted so that the perceptual entropy is about the bits that recordings take, from 16 to 96 kb/s.
constexpr double kEntropyGain = 15, kEntropySlope = 0.14;
constexpr double kFrameSeconds = 0.045;  // resolves the lowest auditory filters
constexpr std::size_t kRun = MaskingModel::kRun;
constexpr int kOctaves = 64, kOctaveOfOne = 44;  // of the scores that are counted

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
  [[nodiscard]] std::vector<MaskingModel::Lanes> powers() const {
    std::vector<MaskingModel::Lanes> powers(masking_.bins);
    for (std::size_t k = 0; k < masking_.bins; ++k) {
      for (std::size_t f = 0; f < kRun; ++f) powers[k][f] = dsp::power(at(f, k));
    }
    return powers;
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

}  // namespace

std::size_t MaskingModel::size_at(int rate) {
  return std::size_t{1} << std::lround(std::log2(kFrameSeconds * rate));
}

MaskingModel::MaskingModel(const Audio& sound, std::int64_t first_sample, const LevelAt& level_at,
                           double whitening, Terms terms)
    : rate(sound.rate()),
      first(first_sample),
      size(size_at(rate)),
      hop(size / kOverlap),
      bins(size / 2 + 1),
      frames(((sound.length() / hop / kRun + 1) | 1) * kRun),
      bands(std::lround(band_place(rate / 2.0) / kBandPlaces) + 1),
      channels(sound.channels()),
      costs(terms == Terms::kLoudness ? 0 : frames, bins),
      weights(terms == Terms::kLoudness ? 0 : frames, bins),
      scores(frames, std::vector<float>(kOctaves)),
      window(density_window(size)),
      terms_(terms),
      narrow_(bins, rate, kNarrowErb),
      narrow_widths_(narrow_.size()),
      widths_(bands, 1e-3F) {
  constexpr double kLeastDensity = 1e-18;  // keeps the weights of silence finite
  for (std::size_t k = 0; k < bins; ++k) {
    const double hz = 1.0 * k * rate / size;
    const double place = band_place(hz) / band_place(rate / 2.0) * (bands - 1);
    lower_band.push_back(std::min<std::size_t>(place, bands - 2));
    upper_share.push_back(place - lower_band.back());
  }
  narrow_.pool(std::vector<float>(bins, 1), narrow_widths_);
  for (std::size_t n = 0; n < narrow_.size(); ++n) {
    const std::size_t k = narrow_.centre_bin(n);
    narrow_quiet_.push_back(quiet_share(1.0 * k * rate / size));
    widths_[lower_band[k]] += (1 - upper_share[k]) * narrow_widths_[n];
    widths_[lower_band[k] + 1] += upper_share[k] * narrow_widths_[n];
  }
  for (std::size_t f = 0; f < frames; ++f) {
    loud.push_back(f % 8 != 0 ? loud.back()
                              : std::max(loud_density(level_at(first + (f + 4) * hop), rate, 1),
                                         kLeastDensity));
  }
  for (Channel& channel : channels) {
    if (terms != Terms::kLoudness) {
      channel.error = {{bins, frames}, {bins, frames}};
      channel.weight = {bins, frames};
    }
    if (terms != Terms::kWaveform) {
      channel.output = {{bins, frames}, {bins, frames}};
      channel.noise = {{bins, frames}, {bins, frames}};
    }
    if (terms == Terms::kBoth) channel.slope = {bins, frames};
    for (FramePlane* plane :
         {&channel.loudness, &channel.wanted, &channel.excess, &channel.salience, &channel.whole,
          &channel.importance, &channel.noise_power, &channel.noise_cross})
      *plane = FramePlane(bands, frames);
  }
  each_run([&](std::size_t run) {
    RunReader reader(*this);
    std::vector<std::vector<Lanes>> powers;
    for (std::size_t c = 0; c < channels.size(); ++c) {
      reader.read(sound[c], run);
      powers.push_back(reader.powers());
    }
    weigh_run(powers, run, static_cast<float>(whitening));
    if (terms == Terms::kBoth) count_scores(powers, run);
  });
  if (terms != Terms::kLoudness) guard_against_pre_echo();
}

void MaskingModel::count_scores(const std::vector<std::vector<Lanes>>& powers, std::size_t run) {
  constexpr std::size_t kStep = 3;  // bins; a Hann window ties closer ones together
  for (std::size_t k = 0; k < bins; k += kStep) {
    Lanes score{};
    for (std::size_t c = 0; c < channels.size(); ++c) {
      for (std::size_t f = 0; f < kRun; ++f)
        score[f] += powers[c][k][f] * channels[c].weight[k][run + f];
    }
    for (std::size_t f = 0; f < kRun; ++f) {
      const int octave = (std::bit_cast<std::int32_t>(score[f]) >> 23) - 127 + kOctaveOfOne;
      scores[run + f][std::clamp(octave, 0, kOctaves - 1)] += kStep;
    }
  }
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
      measure_run(channel, run);
    }
  });
}

void MaskingModel::measure_bands() {
  each_run([&](std::size_t run) {
    for (Channel& channel : channels) measure_run(channel, run);
  });
}

std::size_t MaskingModel::frame_at(double sample) const {
  return std::lround(std::clamp<double>((sample - first) / hop, 0, frames - 1));
}

double MaskingModel::band_hz(std::size_t band) const { return band_centre_hz(rate, band, bands); }

float MaskingModel::weight_at(double sample, double hz) const {
  const double bin = std::round(hz * size / rate);
  return bin < bins - 1 ? weights[frame_at(sample)][static_cast<std::size_t>(bin)] : 0;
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
