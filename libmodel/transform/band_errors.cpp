#include "libmodel/transform/band_errors.hpp"

#include <algorithm>
#include <array>

#include <partita/limits.hpp>

#include "libmodel/transform/dissolving.hpp"

namespace partita::transform {
namespace {

using hearing::BandResolution;

// As in hearing: long windows in the bass, where auditory filters are narrow, and short ones above.
constexpr std::array kResolutions{BandResolution{0.04, 0.3, 0, 1200, 0, 16},
                                  BandResolution{0.02, 0.7, 1200, HUGE_VAL, 0.004, 16}};
// A slight stretch should keep the balance of single low notes too. A window long enough to resolve
// them holds the same sound before and after only at ratios this near 1.
constexpr BandResolution kFineResolution{0.186, 0.2, 0, 700, 0.15, 80};
constexpr double kSlightRatio = 1.1;
constexpr float kFloorShare = 5e-8F;  // of the loudest band nearby: what is below it is not heard

// A band's error is at most a few times the relative amplitude of its atoms and noise, less what
// a clean note's onset and release leave in them.
constexpr float kErrorPerRemainder = 4;
constexpr float kSmallestError = 0.15F;
// Below this it grows, as the analysis resolves less, and partials may cancel each other too.
constexpr double kDeepBassHz = 180;
constexpr float kLargestError = 0.7F;  // 6 dB: no amplitude can correct a larger one

constexpr int kLobe = 2;  // bins on each side, under a Hann window

// From this share of a window away from an onset, the source is read ever more at ratio 1.
constexpr double kOnsetReach = 0.75;

}  // namespace

double highest_source(double hz, const PitchCurve& pitch) {
  return hz / std::min(std::ranges::min(pitch.points(), {}, &PitchCurve::Point::ratio).ratio, 1.0);
}

BandErrors::BandErrors(const WarpContext& context, const SourceSound& source,
                       const dsp::Octaves& like, const BandResolution& resolution)
    : context_(context),
      resolution_(resolution),
      octave_(like.lowest_with(highest_source(resolution.top_hz(), context.warp.pitch))),
      rate_(like.rate(octave_)),
      spectrogram_(resolution, like[octave_], rate_),
      unmoved_(spectrogram_.window() / 2 + 1 + 2 * kLobe),
      peaks_(unmoved_.size()) {
  const auto erb = [this](std::size_t b) { return dsp::hz_to_erb(spectrogram_.band_hz(b)); };
  for (std::size_t b = 0; b < spectrogram_.bands(); ++b)
    weights_.push_back(spectrogram_.shares()[b] * (erb(b + 1) - erb(b - (b > 0 ? 1 : 0))) / 2);
  wanted_ = read(source.whole[octave_]);
  // At a lowered rate, the highest band lacks what lies just above it.
  const std::size_t top = spectrogram_.bands() - (rate_ < context.model.rate ? 2 : 1);
  set_limits(read(source.leftovers[octave_]),
             octave_ == 0 ? spectrogram_.band_hz(top) : like.rate(0) / 2);
}

// A window that holds an onset must hold it at the same place in both sounds.
double BandErrors::source_time(double target) const {
  double time = context_.attack_map.to_source(target);
  const auto meet = [&](const Onset& onset) {
    const double since = target - context_.warp.time.to_target(onset.time);
    const double away = std::abs(since) / (kOnsetReach * resolution_.window_seconds);
    time = std::lerp(time, onset.time + since, std::clamp(2 * (1 - away), 0.0, 1.0));
  };
  const auto& onsets = context_.model.onsets;
  const auto next = std::ranges::lower_bound(onsets, time, {}, &Onset::time);
  if (next != onsets.begin()) meet(next[-1]);
  if (next != onsets.end()) meet(*next);
  return time;
}

// A tone's lobe is as wide at any pitch, so each bin moves as far as the peak that it belongs to.
void BandErrors::transpose(double time, std::span<float> power) {
  const auto pitch = static_cast<float>(context_.warp.pitch.at(time));
  const double bin_hz = 1.0 * rate_ / spectrogram_.window();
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
    if (!(to < bins - 2)) continue;
    // Lagrange's weights for three bins, which unlike a line between two do not widen a lobe.
    const int nearest = static_cast<int>(dsp::nearest(to));
    const float x = to - nearest;
    power[std::abs(nearest - 1)] += around[k] * x * (x - 1) / 2;
    power[nearest] += around[k] * (1 - x * x);
    power[nearest + 1] += around[k] * x * (x + 1) / 2;
  }
}

BandErrors::Table BandErrors::read(const dsp::Chunk& source) {
  dsp::Stft stft(spectrogram_.window());
  double time = 0;
  const bool moves = !context_.warp.pitch.is_identity() || context_.formants != nullptr;
  Table table = spectrogram_.measure(
      [&](dsp::Sample centre, dsp::Spectra& spectra) {
        time = source_time(centre / rate_);
        stft.analyse(source, std::llround(time * rate_), stft.size(), spectra);
      },
      [&](std::span<float> power) {
        if (moves) transpose(time, power);
      });
  for (float& power : table) power = std::max(power, 0.0F);
  return table;
}

// An abrupt end leaks into every band, by an amount that depends on the phase there, and the
// correction would make a tone swell or sink to match that. A note that starts with the sound keeps
// its phases, so its start is safe.
bool BandErrors::reaches_an_end(double source, double target) const {
  const Rows& model = context_.model;
  const double reach = resolution_.window_seconds / 2 + 3 * resolution_.smoothing_seconds;
  const double end = model.seconds();
  if (std::min(end - source, context_.warp.time.to_target(end) - target) < reach) return true;
  return std::min(source, target) < reach &&
         std::ranges::none_of(model.onsets, [&](const Onset& onset) { return onset.time < reach; });
}

// A band that partials explain needs no correction, which would only give it the source's beats at
// the wrong speed. So the error is limited by the relative amplitude of the band's atoms and noise.
void BandErrors::set_limits(const Table& leftovers, double top_hz) {
  const dsp::Grid& grid = spectrogram_.grid();
  const std::size_t bands = spectrogram_.bands();
  std::vector<float> factors(bands);
  for (std::size_t b = 0; b < bands; ++b) {
    const double hz = spectrogram_.band_hz(std::max<std::size_t>(b, 1));
    factors[b] = kErrorPerRemainder * std::max(kDeepBassHz / hz, 1.0);
  }
  limits_.resize(wanted_.size());
  for (std::size_t n = 0; n < grid.count; ++n) {
    const double time = source_time(grid[n] / rate_);
    // A freeze holds one moment, and a window would mix it with those around it.
    const bool frozen = context_.warp.time.ratio_at(time) > limits::kMaxTimeRatio;
    if (frozen || reaches_an_end(time, grid[n] / rate_)) continue;
    const double highest = top_hz * std::min(context_.warp.pitch.at(time), 1.0);
    std::size_t open = bands;  // those that both sounds hold
    while (open > 0 && spectrogram_.band_hz(open - 1) > highest) --open;
    for (std::size_t row = n * spectrogram_.channels(); row < (n + 1) * spectrogram_.channels();
         ++row) {
      for (std::size_t b = 0, at = row * bands; b < open; ++b, ++at) {
        const float share = leftovers[at] / (wanted_[at] + 1e-30F);
        const float largest = factors[b] * std::sqrt(share) - kSmallestError;
        limits_[at] = std::min(std::max(largest, 0.0F), kLargestError);
      }
    }
  }
}

float BandErrors::loudest() const { return std::ranges::max(wanted_); }

bool BandErrors::any() const {
  return std::ranges::any_of(limits_, [](float limit) { return limit > 0; });
}

void BandErrors::measure(const dsp::Octaves& octaves, dsp::Octaves& descent) {
  Table found = spectrogram_.measure(octaves[octave_]);
  const std::size_t bands = weights_.size();
  Table slopes(found.size());
  for (std::size_t row = 0; row < found.size(); row += bands) {
    for (std::size_t b = 0, at = row; b < bands; ++b, ++at) {
      const float have = found[at] + floor_;
      const float want = wanted_[at] + floor_;
      // Half the log of their ratio where that is small, and it vectorises.
      const float error = (want - have) / (want + have);
      found[at] = weights_[b] / have;
      slopes[at] = std::min(std::max(error, -limits_[at]), limits_[at]) * found[at];
    }
  }
  if (curvatures_.empty()) spectrogram_.smooth(curvatures_ = std::move(found));
  spectrogram_.smooth(slopes);
  dsp::OverlapAdd sum(octaves[octave_]);
  spectrogram_.filter(slopes, sum);
  sum.add_to(descent[octave_]);
}

void BandErrors::add_sensitivities(double time, double seconds, std::size_t channel,
                                   std::span<const float> hz, std::span<Sensitivity> sums) const {
  const dsp::Grid& grid = spectrogram_.grid();
  const std::size_t bands = weights_.size();
  const double last = grid.count - 1.0;
  const double centre = std::clamp((time * rate_ - grid.first) / grid.hop, 0.0, last);
  const double reach = std::max(seconds * rate_ / grid.hop, 1.0);
  const auto first = static_cast<std::size_t>(std::ceil(std::max(centre - reach, 0.0)));
  const auto end = static_cast<std::size_t>(std::min(centre + reach, last)) + 1;
  const auto middle = static_cast<float>(centre);
  const auto fall = static_cast<float>(1 / reach);
  for (std::size_t i = 0; i < hz.size(); ++i) {
    const float place = spectrogram_.place_of(hz[i]);
    const auto band = static_cast<std::size_t>(place);
    if (band + 1 >= bands) continue;
    const float above = place - band;
    const auto between = [above](const float* pair) {
      return pair[0] + above * (pair[1] - pair[0]);
    };
    Sensitivity sum;
    float total = 0;
    for (std::size_t n = first; n < end; ++n) {
      const float share = 1 - std::abs(static_cast<int>(n) - middle) * fall;
      const std::size_t at = (n * spectrogram_.channels() + channel) * bands + band;
      sum.curvature += share * between(&curvatures_[at]);
      sum.limit += share * between(&limits_[at]);
      total += share;
    }
    sums[i].curvature += sum.curvature / total;
    sums[i].limit += sum.limit / total * between(&spectrogram_.shares()[band]);
  }
}

std::vector<BandErrors> band_errors(const WarpContext& context, const SourceSound& source,
                                    const dsp::Octaves& like) {
  std::vector<BandErrors> all;
  all.reserve(kResolutions.size() + 1);
  const TimeMap& map = context.warp.time;
  const double start = like[0].first / like.rate(0);
  const double seconds = static_cast<double>(like[0].audio.length()) / like.rate(0);
  const double ratio = seconds / (map.to_source(start + seconds) - map.to_source(start));
  const bool slight = context.warp.pitch.is_identity() && std::max(ratio, 1 / ratio) < kSlightRatio;
  if (slight) all.emplace_back(context, source, like, kFineResolution);
  for (BandResolution resolution : kResolutions) {
    if (slight) resolution.lowest_hz = std::max(resolution.lowest_hz, kDeepBassHz);
    // A low tone's lobe is moved only roughly, and a much slower glide has a narrower one. The
    // bands beside a tone must then not hear its shape.
    const bool moves_lobes = !context.warp.pitch.is_identity() && resolution.lowest_hz == 0;
    resolution.spreading_db /= std::max(moves_lobes ? 3 : 1.0, 1.0 + 3 * long_stretch_share(ratio));
    all.emplace_back(context, source, like, resolution);
  }
  const float loudest = std::ranges::max_element(all, {}, &BandErrors::loudest)->loudest();
  for (BandErrors& errors : all) errors.set_floor(kFloorShare * loudest + 1e-30F);
  if (std::ranges::none_of(all, &BandErrors::any)) all.clear();
  return all;
}

}  // namespace partita::transform
