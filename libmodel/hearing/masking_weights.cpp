// The psychoacoustics of the masking model: its weights, and the loudness of its bands. All of it
// works on a run of frames side by side.
#include <algorithm>

#include "libmodel/hearing/masking_model.hpp"
#include "libmodel/hearing/rough_math.hpp"

namespace partita::hearing {
namespace {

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
// The variance of a band's sum for an error of random phase: 2, times 2/3 for the band's triangle,
// times 1.94 for the bins that a Hann window ties together.
constexpr float kVariance = 2.6F;
// Half the power is as wrong as twice the power, so an excess is divided by the ratio of output to
// source. That ratio is bounded, and steepened because a band's own sum is less than its masker.
constexpr float kRatioSlope = 1.5F, kLeastRatio = 0.3F, kMostRatio = 1.5F;

using Lanes = MaskingModel::Lanes;
constexpr std::size_t kLanes = MaskingModel::kRun;

void add_scaled(Lanes& to, const Lanes& from, float gain) {
  for (std::size_t f = 0; f < kLanes; ++f) to[f] += gain * from[f];
}

/// The sum of `of_bin(k)` under the triangle of each narrow band.
template <class OfBin>
std::vector<Lanes> pool_bins(const Bands& narrow, OfBin of_bin) {
  std::vector<Lanes> sums(narrow.size());
  for (std::size_t n = 0; n + 1 < narrow.size(); ++n) {
    const std::size_t low = narrow.centre_bin(n), high = narrow.centre_bin(n + 1);
    Lanes all{}, upper{};
    for (std::size_t k = low; k < high; ++k) {
      const Lanes values = of_bin(k);
      add_scaled(all, values, 1);
      add_scaled(upper, values, static_cast<float>(k - low) / static_cast<float>(high - low));
    }
    add_scaled(all, upper, -1);
    add_scaled(sums[n], all, 1);
    sums[n + 1] = upper;
  }
  add_scaled(sums.back(), of_bin(narrow.centre_bin(narrow.size() - 1)), 1);
  return sums;
}

/// Interpolates the narrow bands' values into the bins of `plane`.
void spread_to_bins(const Bands& narrow, const std::vector<Lanes>& values, FramePlane& plane,
                    std::size_t run) {
  for (std::size_t n = 0; n + 1 < narrow.size(); ++n) {
    const std::size_t low = narrow.centre_bin(n), high = narrow.centre_bin(n + 1);
    const Lanes from = values[n], to = values[n + 1];
    for (std::size_t k = low; k < high; ++k) {
      const float share = static_cast<float>(k - low) / static_cast<float>(high - low);
      float* bin = plane[k] + run;
      for (std::size_t f = 0; f < kLanes; ++f) bin[f] = (1 - share) * from[f] + share * to[f];
    }
  }
  std::ranges::copy(values.back(), plane[narrow.centre_bin(narrow.size() - 1)] + run);
}

void store(const std::vector<Lanes>& bands, FramePlane& plane, std::size_t run) {
  for (std::size_t b = 0; b < bands.size(); ++b) std::ranges::copy(bands[b], plane[b] + run);
}

/// Each band's mean loudness, with what its neighbours spread into it.
std::vector<Lanes> maskers_of(std::vector<Lanes> loudness, std::span<const float> widths) {
  for (std::size_t b = 0; b < loudness.size(); ++b) {
    for (float& value : loudness[b]) value *= kCompression / widths[b];
  }
  std::vector<Lanes> above(loudness.size());
  for (std::size_t b = loudness.size() - 1; b > 0; --b) {
    add_scaled(above[b - 1], above[b], kDownward);
    add_scaled(above[b - 1], loudness[b], kDownward);
  }
  for (std::size_t b = 1; b < loudness.size(); ++b)
    add_scaled(loudness[b], loudness[b - 1], kUpward);
  for (std::size_t b = 0; b < loudness.size(); ++b) add_scaled(loudness[b], above[b], 1);
  return loudness;
}

}  // namespace

/// In each narrow band.
struct MaskingModel::Excitation {
  std::vector<Lanes> density;   ///< with the threshold in quiet, over that of the loud parts
  std::vector<Lanes> loudness;  ///< scaled so that its derivative by a bin's power is `slope`
  std::vector<Lanes> slope;
};

MaskingModel::Excitation MaskingModel::excitation_of(const std::vector<Lanes>& power,
                                                     std::size_t run) const {
  Excitation heard{power, power, power};
  Lanes per_loud;
  for (std::size_t f = 0; f < kLanes; ++f) per_loud[f] = 1 / loud[run + f];
  for (std::size_t n = 0; n < power.size(); ++n) {
    const float width = narrow_widths_[n], quiet = narrow_quiet_[n];
    Lanes density, loudness, slope;
    for (std::size_t f = 0; f < kLanes; ++f) {
      density[f] = power[n][f] * (1 / width) * per_loud[f] + quiet;
      const float compressed = rough_pow(density[f], kCompression);
      loudness[f] = compressed * (width / kCompression);
      slope[f] = compressed / density[f] * per_loud[f];
    }
    heard.density[n] = density, heard.loudness[n] = loudness, heard.slope[n] = slope;
  }
  return heard;
}

std::vector<Lanes> MaskingModel::pool_bands(const std::vector<Lanes>& narrow,
                                            const std::vector<Lanes>* factors) const {
  std::vector<Lanes> sums(bands);
  for (std::size_t n = 0; n < narrow.size(); ++n) {
    Lanes values = narrow[n];
    for (std::size_t f = 0; factors != nullptr && f < kLanes; ++f) values[f] *= (*factors)[n][f];
    const std::size_t k = narrow_.centre_bin(n);
    add_scaled(sums[lower_band[k]], values, 1 - upper_share[k]);
    add_scaled(sums[lower_band[k] + 1], values, upper_share[k]);
  }
  return sums;
}

std::vector<Lanes> MaskingModel::weigh_channel(Channel& channel, const Excitation& source,
                                               std::size_t run, float whitening) const {
  const std::vector<Lanes> loudness = pool_bands(source.loudness);
  store(loudness, channel.loudness, run);
  std::vector<Lanes> octaves = maskers_of(loudness, widths_);  // in the end, of each band's weight
  // A typical band, 20 dB under the loud parts, has the same weight at any whitening.
  const float scale = kVariance * dsp::db_to_power(-20 * (whitening - kWhitening));
  for (std::size_t b = 0; b < bands; ++b) {
    const float width = widths_[b];
    Lanes masker = octaves[b], whole, salience;
    for (std::size_t f = 0; f < kLanes; ++f) {
      whole[f] = masker[f] * width;
      const float level = rough_log2(masker[f]) * (1 / kCompression);
      salience[f] = rough_exp2((kLevelExponent - 2 * kCompression) * level) / (width * width);
      masker[f] = rough_log2(scale / (width * width)) - whitening * level;
    }
    octaves[b] = masker;
    std::ranges::copy(whole, channel.whole[b] + run);
    std::ranges::copy(salience, channel.salience[b] + run);
  }
  std::vector<Lanes> narrow_weights(narrow_.size());
  for (std::size_t n = 0; n < narrow_.size(); ++n) {
    const std::size_t k = narrow_.centre_bin(n);
    Lanes weight{};
    add_scaled(weight, octaves[lower_band[k]], 1 - upper_share[k]);
    add_scaled(weight, octaves[lower_band[k] + 1], upper_share[k]);
    const auto tilt = static_cast<float>(1 + 1.0 * k * rate / size / kTrebleKneeHz);
    for (std::size_t f = 0; f < kLanes; ++f)
      weight[f] = rough_exp2(weight[f]) * tilt / loud[run + f];
    narrow_weights[n] = weight;
  }
  if (terms_ != Terms::kLoudness) spread_to_bins(narrow_, narrow_weights, channel.weight, run);
  if (terms_ == Terms::kBoth) spread_to_bins(narrow_, source.slope, channel.slope, run);
  return narrow_weights;
}

void MaskingModel::weigh_run(const std::vector<std::vector<Lanes>>& powers, std::size_t run,
                             float whitening) {
  std::vector<Lanes> density(narrow_.size()), weighted(narrow_.size());
  for (std::size_t c = 0; c < channels.size(); ++c) {
    const std::vector<Lanes> power =
        pool_bins(narrow_, [&](std::size_t k) { return powers[c][k]; });
    const Excitation source = excitation_of(power, run);
    store(pool_bands(power, &source.slope), channels[c].wanted, run);
    const std::vector<Lanes> weight = weigh_channel(channels[c], source, run, whitening);
    for (std::size_t n = 0; n < density.size(); ++n) {
      add_scaled(density[n], source.density[n], 1);
      for (std::size_t f = 0; f < kLanes; ++f)
        weighted[n][f] += source.density[n][f] * weight[n][f];
    }
  }
  if (terms_ == Terms::kLoudness) return;
  std::vector<float> of_frame(narrow_.size());
  for (std::size_t f = 0; f < kLanes; ++f) {
    // The spectra of all frames hold twice a sound's energy.
    for (std::size_t n = 0; n < of_frame.size(); ++n)
      of_frame[n] = 2 * weighted[n][f] / density[n][f];
    const std::span<float> row(weights[run + f], bins);
    narrow_.spread(of_frame, row);
    std::ranges::transform(row, costs[run + f], [](float weight) { return 1 / weight; });
  }
}

void MaskingModel::measure_run(Channel& channel, std::size_t run) const {
  const auto pooled_product = [&](const ComplexPlane& a, const ComplexPlane& b) {
    return pool_bins(narrow_, [&](std::size_t k) {
      const float *ar = a.real[k] + run, *ai = a.imaginary[k] + run;
      const float *br = b.real[k] + run, *bi = b.imaginary[k] + run;
      Lanes product;
      for (std::size_t f = 0; f < kLanes; ++f) product[f] = ar[f] * br[f] + ai[f] * bi[f];
      return product;
    });
  };
  const Excitation output = excitation_of(pooled_product(channel.output, channel.output), run);
  const std::vector<Lanes> loudness = pool_bands(output.loudness);
  const auto noise = pool_bands(pooled_product(channel.noise, channel.noise), &output.slope);
  const auto cross = pool_bands(pooled_product(channel.output, channel.noise), &output.slope);
  store(noise, channel.noise_power, run);
  for (std::size_t b = 0; b < bands; ++b) {
    for (std::size_t f = 0, at = run; f < kLanes; ++f, ++at) {
      const float excess = channel.excess[b][at] = loudness[b][f] - channel.loudness[b][at];
      const float ratio = 1 + excess / channel.whole[b][at] * kRatioSlope;
      channel.importance[b][at] =
          channel.salience[b][at] / std::clamp(ratio, kLeastRatio, kMostRatio);
      channel.noise_cross[b][at] = 2 * (cross[b][f] - noise[b][f]);
    }
  }
}

float MaskingModel::masker(std::size_t frame, double hz) const {
  const std::size_t bin = std::min<std::size_t>(std::lround(hz * size / rate), bins - 1);
  const std::size_t band = lower_band[bin] + (upper_share[bin] > 0.5F ? 1 : 0);
  float density = 0;
  for (const Channel& channel : channels)
    density += rough_pow(channel.whole[band][frame] / widths_[band], 1 / kCompression);
  return loud[frame] * density;
}

}  // namespace partita::hearing
