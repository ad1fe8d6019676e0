#include "libmodel/transform/band_errors.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/transform/dissolving.hpp"

namespace partita::transform {
namespace {

// As in hearing: long windows in the bass, where auditory filters are narrow, and short ones above.
// Frames in the bass cost little, and with less overlap errors hide between them.
constexpr std::array kResolutions{ErrorResolution{0.058, 0.5, 0.005, 0, 600, 6},
                                  ErrorResolution{0.023, 0.7, 0.006, 600, 1e6}};
// A slight stretch should keep the balance of single low notes too. A window long enough to resolve
// them holds the same sound before and after only at ratios this near 1.
constexpr ErrorResolution kFineResolution{0.186, 0.2, 0.05, 0, 700, 4, 0.2};
constexpr double kSlightRatio = 1.1;
constexpr double kCrossoverErb = 2;    // over which one resolution gives way to the next
constexpr double kFilterReachErb = 3;  // past its highest band, a resolution reads this much more
constexpr float kFloorShare = 1e-6F;   // of the loudest band nearby: what is below it is not heard

// A band's error is at most a few times the relative amplitude of its atoms and noise. An error
// under 0.4 dB is ignored.
constexpr float kErrorPerRemainder = 4;
constexpr float kSmallestError = 0.05F;
// Moving a tone's lobe between bins widens it, which alone reads as an error of this size.
constexpr float kTransposingError = 0.07F;
constexpr float kLargestError = 0.7F;  // 6 dB: no amplitude can correct a larger one

constexpr double kSmoothingReach = 2.5;  // deviations
constexpr int kLobe = 2;                 // bins on each side, under a Hann window

// From this share of a window ahead of an attack, the source is read ever more at ratio 1.
constexpr double kAttackReach = 0.75;

/// The highest frequency that a resolution reads, before or after a change of `pitch`.
double top_hz(const ErrorResolution& resolution, const PitchCurve& pitch) {
  const double lowest = std::ranges::min(pitch.points(), {}, &PitchCurve::Point::ratio).ratio;
  const double past = kCrossoverErb / 2 + kFilterReachErb + 2 * resolution.spacing_erb;
  return dsp::erb_to_hz(dsp::hz_to_erb(resolution.highest_hz) + past) / std::min(lowest, 1.0);
}

}  // namespace

BandErrors::BandErrors(const WarpContext& context, const SourceSound& source,
                       const dsp::Octaves& like, const ErrorResolution& resolution)
    : context_(context),
      resolution_(resolution),
      octave_(like.lowest_with(top_hz(resolution, context.warp.pitch))),
      rate_(like.rate(octave_)),
      channels_(context.model.channels),
      stft_(dsp::frame_size(resolution.window_seconds, static_cast<int>(rate_))),
      bands_(stft_.bins(), rate_, resolution.spacing_erb),
      grid_(like[octave_], stft_.size(), stft_.size() / resolution.overlap),
      places_(stft_.bins()),
      power_(stft_.bins()),
      unmoved_(stft_.bins() + 2 * kLobe),
      peaks_(stft_.bins()),
      pooled_(bands_.size()) {
  std::vector<float> numbers(bands_.size());
  std::iota(numbers.begin(), numbers.end(), 0.0F);
  bands_.spread(numbers, places_);
  const auto erb = [&](std::size_t b) {
    return dsp::hz_to_erb(1.0 * bands_.centre_bin(std::min(b, bands_.size() - 1)) * rate_ /
                          stft_.size());
  };
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    const double below = dsp::hz_to_erb(resolution.highest_hz) - erb(b);
    const double above =
        resolution.lowest_hz > 0 ? erb(b) - dsp::hz_to_erb(resolution.lowest_hz) : below;
    if (below < -kCrossoverErb / 2 - kFilterReachErb) break;
    const double share = std::clamp(0.5 + std::min(above, below) / kCrossoverErb, 0.0, 1.0);
    weights_.push_back(share * (erb(b + 1) - erb(b - (b > 0 ? 1 : 0))) / 2);
    for (std::size_t d = 0; d < filter_gains_.size(); ++d) {
      filter_gains_[d].push_back(
          std::pow(1 + dsp::square((erb(b + d + 1) - erb(b)) / resolution.filter_erb), -4));
    }
  }
  pooled_.resize(std::min(bands() + 1, bands_.size()));
  used_bins_ = bands_.centre_bin(pooled_.size() - 1) + 1;
  wanted_ = read(source.whole[octave_]);
  floor_ = kFloorShare * std::ranges::max(wanted_) + 1e-30F;
  set_limits(read(source.leftovers[octave_]));
}

std::span<float> BandErrors::row(Table& table, std::size_t frame, std::size_t channel) const {
  return std::span(table).subspan((frame * channels_ + channel) * bands(), bands());
}

// A window that holds an attack must hold it at the same place in both sounds.
double BandErrors::source_time(double target) const {
  const TimeMap& map = context_.warp.time;
  const double plain = context_.attack_map.to_source(target);
  const double reach = kAttackReach * resolution_.window_seconds;
  const auto& onsets = context_.model.onsets;
  auto onset = std::ranges::lower_bound(onsets, plain, {}, &Onset::time);
  while (onset != onsets.end() && !onset->impulsive && map.to_target(onset->time) < target + reach)
    ++onset;
  if (onset == onsets.end()) return plain;
  const double ahead = map.to_target(onset->time) - target;
  return std::lerp(plain, onset->time - ahead, std::clamp(2 * (1 - ahead / reach), 0.0, 1.0));
}

// A tone's lobe is as wide at any pitch, so each bin moves as far as the peak that it belongs to.
void BandErrors::transpose(double time, std::span<float> power) {
  const auto pitch = static_cast<float>(context_.warp.pitch.at(time));
  if (pitch == 1 && context_.formants == nullptr) return;
  const double bin_hz = 1.0 * rate_ / stft_.size();
  const int bins = static_cast<int>(power.size());
  // With silence on each side, so that the first loop has no branch and vectorises.
  std::fill_n(std::ranges::copy(power, unmoved_.begin() + kLobe).out, kLobe, 0.0F);
  const float* around = &unmoved_[kLobe];
  for (int k = 0; k < bins; ++k) {
    float sum = 1e-30F;
    float moment = 0;
    for (int j = -kLobe; j <= kLobe; ++j) {
      sum += around[k + j];
      moment += around[k + j] * j;
    }
    peaks_[k] = k + moment / sum;
  }
  if (context_.formants != nullptr) {
    for (int k = 0; k < bins; ++k)
      unmoved_[kLobe + k] *= dsp::square(context_.formant_gain(time, peaks_[k] * bin_hz));
  }
  std::ranges::fill(power, 0.0F);
  for (int k = 0; k < bins; ++k) {
    const float to = std::abs(k + (pitch - 1) * peaks_[k]);
    if (!(to < bins - 1)) continue;
    const int below = static_cast<int>(to);
    const float above = around[k] * (to - below);
    power[below] += around[k] - above;
    power[below + 1] += above;
  }
}

/// With a `time`, the spectrum is the source's there, and is moved as the warp moves it.
void BandErrors::pool(std::span<const dsp::Complex> spectrum, std::optional<double> time,
                      std::span<float> out) {
  // What a transposition brings down into the bands is read too.
  const double pitch = time ? std::min(context_.warp.pitch.at(*time), 1.0) : 1;
  const auto bins = std::min<std::size_t>(used_bins_ / pitch + 2 * kLobe, power_.size());
  const auto power = std::span(power_).first(bins);
  std::ranges::fill(power, 0.0F);
  dsp::add_power(power, spectrum.first(bins));
  if (time) transpose(*time, power);
  bands_.pool(power_, out);
}

BandErrors::Table BandErrors::read(const dsp::Chunk& source) {
  Table table(grid_.count * channels_ * bands());
  dsp::Spectra spectra;
  for (std::size_t n = 0; n < grid_.count; ++n) {
    const double time = source_time(1.0 * grid_[n] / rate_);
    stft_.analyse(source, std::llround(time * rate_), stft_.size(), spectra);
    for (std::size_t c = 0; c < channels_; ++c) pool(spectra[c], time, row(table, n, c));
  }
  smooth(table);
  return table;
}

/// Over neighbouring bands and frames. It is symmetric, so it also carries errors back.
void BandErrors::smooth(Table& table) const {
  const double deviation = resolution_.smoothing_seconds * rate_ / grid_.hop;
  const std::size_t width = channels_ * bands();
  Table plain = table;
  for (std::size_t at = 0; at < table.size(); at += bands()) {
    for (std::size_t d = 1; d <= filter_gains_.size(); ++d) {
      const float* gains = filter_gains_[d - 1].data();
      for (std::size_t b = 0; b + d < bands(); ++b) plain[at + b] += gains[b] * table[at + b + d];
      for (std::size_t b = 0; b + d < bands(); ++b) plain[at + b + d] += gains[b] * table[at + b];
    }
  }
  table = plain;
  for (std::size_t away = 1; away <= kSmoothingReach * deviation && away < grid_.count; ++away) {
    const auto weight = static_cast<float>(std::exp(-0.5 * dsp::square(away / deviation)));
    const std::size_t count = table.size() - away * width;
    dsp::add_scaled(std::span(table).first(count), std::span(plain).last(count), weight);
    dsp::add_scaled(std::span(table).last(count), std::span(plain).first(count), weight);
  }
}

// An abrupt end leaks into every band, by an amount that depends on the phase there, and the
// correction would make a tone swell or sink to match that. A note that starts with the sound keeps
// its phases, so its start is safe.
bool BandErrors::reaches_an_end(double source, double target) const {
  const Rows& model = context_.model;
  const double reach =
      resolution_.window_seconds / 2 + kSmoothingReach * resolution_.smoothing_seconds;
  const double end = model.seconds();
  if (std::min(end - source, context_.warp.time.to_target(end) - target) < reach) return true;
  return std::min(source, target) < reach &&
         std::ranges::none_of(model.onsets, [&](const Onset& onset) { return onset.time < reach; });
}

// A band that partials explain needs no correction, which would only give it the source's beats at
// the wrong speed. So the error is limited by the relative amplitude of the band's atoms and noise.
void BandErrors::set_limits(const Table& leftovers) {
  limits_.resize(wanted_.size());
  for (std::size_t n = 0; n < grid_.count; ++n) {
    const double time = source_time(1.0 * grid_[n] / rate_);
    if (reaches_an_end(time, 1.0 * grid_[n] / rate_)) continue;
    const float applicability = 1 - long_stretch_share(context_.warp.time.ratio_at(time));
    const float unsure =
        kSmallestError + (context_.warp.pitch.at(time) == 1 ? 0 : kTransposingError);
    const double top_bin = context_.warp.pitch.at(time) * ((stft_.bins() - 1) << octave_);
    for (std::size_t at = n * channels_ * bands(), c = 0; c < channels_; ++c) {
      for (std::size_t b = 0; b < bands(); ++b, ++at) {
        const bool open = bands_.centre_bin(b) <= top_bin;
        const float share = leftovers[at] / (wanted_[at] + 1e-30F);
        const float largest = kErrorPerRemainder * std::sqrt(share) - unsure;
        limits_[at] = open ? applicability * std::clamp<float>(largest, 0, kLargestError) : 0;
      }
    }
  }
}

bool BandErrors::any() const {
  return std::ranges::any_of(limits_, [](float limit) { return limit > 0; });
}

void BandErrors::measure(const dsp::Octaves& octaves, dsp::Octaves& descent) {
  const dsp::Chunk& sound = octaves[octave_];
  frames_.resize(grid_.count);
  sums_.resize(wanted_.size());
  inverses_.resize(wanted_.size());
  for (std::size_t n = 0; n < grid_.count; ++n) {
    stft_.analyse(sound, grid_[n], stft_.size(), frames_[n]);
    for (std::size_t c = 0; c < channels_; ++c) pool(frames_[n][c], {}, row(inverses_, n, c));
  }
  smooth(inverses_);
  for (std::size_t at = 0; at < wanted_.size();) {
    for (const float weight : weights_) {
      const float found = inverses_[at] + floor_;
      const float error = 0.5F * std::log((wanted_[at] + floor_) / found);
      inverses_[at] = weight / found;
      sums_[at] = std::clamp(error, -limits_[at], limits_[at]) * inverses_[at];
      ++at;
    }
  }
  smooth(sums_);
  smooth(inverses_);
  dsp::OverlapAdd sum(sound);
  dsp::Spectra filtered(channels_, stft_.bins());
  std::ranges::fill(pooled_, 0.0F);
  std::ranges::fill(power_, 0.0F);
  for (std::size_t n = 0; n < grid_.count; ++n) {
    for (std::size_t c = 0; c < channels_; ++c) {
      std::ranges::copy(row(sums_, n, c), pooled_.begin());
      bands_.spread(pooled_, power_);
      dsp::multiply(filtered[c], frames_[n][c], power_);
    }
    stft_.synthesise(filtered, grid_[n], stft_.size(), sum);
  }
  sum.add_to(descent[octave_]);
}

void BandErrors::add_gradients(double time, double seconds, std::size_t channel,
                               std::span<const float> hz, std::span<BandGradient> gradients) const {
  const double last = grid_.count - 1.0;
  const double centre = std::clamp((time * rate_ - grid_.first) / grid_.hop, 0.0, last);
  const double reach = std::max(seconds * rate_ / grid_.hop, 1.0);
  const auto first = static_cast<std::size_t>(std::ceil(std::max(centre - reach, 0.0)));
  const auto end = static_cast<std::size_t>(std::min(centre + reach, last)) + 1;
  const auto middle = static_cast<float>(centre);
  const auto fall = static_cast<float>(1 / reach);
  const float bins_per_hz = 1.0F * stft_.size() / rate_;
  for (std::size_t i = 0; i < hz.size(); ++i) {
    const float bin = std::min(std::abs(hz[i]) * bins_per_hz, places_.size() - 1.01F);
    const auto k = static_cast<std::size_t>(bin);
    const float place = places_[k] + (bin - k) * (places_[k + 1] - places_[k]);
    const auto band = static_cast<std::size_t>(place);
    if (band + 1 >= bands()) continue;
    std::array<float, 2> sum{}, inverse{}, limit{};  // of the band below and the band above
    float total = 0;
    for (std::size_t n = first; n < end; ++n) {
      const float share = 1 - std::abs(static_cast<int>(n) - middle) * fall;
      const std::size_t at = (n * channels_ + channel) * bands() + band;
      for (const std::size_t side : {0, 1}) {
        sum[side] += share * sums_[at + side];
        inverse[side] += share * inverses_[at + side];
        limit[side] += share * limits_[at + side];
      }
      total += share;
    }
    for (const std::size_t side : {0, 1}) {
      const float own = weights_[band + side];
      gradients[i].add({sum[side], inverse[side], own * limit[side], own * total},
                       (side == 0 ? band + 1 - place : place - band) / total);
    }
  }
}

std::vector<BandErrors> band_errors(const WarpContext& context, const SourceSound& source,
                                    const dsp::Octaves& like) {
  std::vector<BandErrors> all;
  all.reserve(kResolutions.size() + 1);
  for (const ErrorResolution& resolution : kResolutions)
    all.emplace_back(context, source, like, resolution);
  const TimeMap& map = context.warp.time;
  const double start = 1.0 * like[0].first / context.model.rate;
  const double seconds = like[0].audio.seconds();
  const double ratio = seconds / (map.to_source(start + seconds) - map.to_source(start));
  if (context.warp.pitch.is_identity() && std::max(ratio, 1 / ratio) < kSlightRatio)
    all.emplace_back(context, source, like, kFineResolution);
  if (std::ranges::none_of(all, &BandErrors::any)) all.clear();
  return all;
}

}  // namespace partita::transform
