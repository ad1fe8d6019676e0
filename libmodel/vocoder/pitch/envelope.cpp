#include "libmodel/vocoder/pitch/envelope.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr float kPlainSpacingHz = 200;  // where the sound has no one fundamental
constexpr float kMostGain = 30;         // as deep as the valleys between a vowel's formants
constexpr float kDepth = 1e-8;          // of the strongest power: the envelope's floor
constexpr float kHarmonic = 0.7;        // correlation from which the peaks are taken for harmonics

}  // namespace

EnvelopeShifter::EnvelopeShifter(std::size_t size, std::size_t window, int rate)
    : finder_(size, window, rate), bin_hz_(static_cast<float>(rate) / size) {
  for (auto* column : {&powers_, &levels_, &gains_}) column->reserve(size / 2 + 2);
}

void EnvelopeShifter::measure(std::span<const float> power, float spacing, bool harmonic) {
  powers_.clear();
  for (auto low = static_cast<std::size_t>(0.5F * spacing + 1); low < power.size();) {
    const auto high = static_cast<std::size_t>((powers_.size() + 1.5F) * spacing + 1);
    powers_.push_back(
        std::accumulate(power.begin() + low, power.begin() + std::min(high, power.size()), 0.0F));
    low = high;
  }
  const float floor = kDepth * std::ranges::max(powers_) + 1e-30F;
  levels_.clear();
  const std::size_t last = powers_.size() - 1;
  for (std::size_t n = 0; n <= last; ++n) {
    float sum = powers_[n];
    if (!harmonic) {
      // Wide enough to bridge the gaps between the partials of a chord.
      for (const auto& [away, weight] : {std::pair{1U, 0.75F}, {2U, 0.3F}, {3U, 0.05F}}) {
        sum += weight *
               (powers_[n - std::min<std::size_t>(n, away)] + powers_[std::min(n + away, last)]);
      }
    }
    levels_.push_back(0.5F * std::log(sum + floor));
  }
}

float EnvelopeShifter::level_at(float place) const {
  const float index = std::clamp(place - 1, 0.0F, levels_.size() - 1.0F);
  const auto n = static_cast<std::ptrdiff_t>(index);
  const float t = index - n;
  const auto level = [&](std::ptrdiff_t offset) {
    return levels_[std::clamp<std::ptrdiff_t>(n + offset, 0, std::ssize(levels_) - 1)];
  };
  // A cubic, as a resonance may peak between two harmonics.
  const auto bend = [&](std::ptrdiff_t at) {
    return level(at - 1) - 2 * level(at) + level(at + 1);
  };
  return std::lerp(level(0), level(1), t) -
         t * (1 - t) * ((2 - t) * bend(0) + (1 + t) * bend(1)) / 6;
}

void EnvelopeShifter::gains(std::span<const float> power, float shift, std::span<float> out) {
  const Period period = finder_.find(power);
  const bool harmonic = period.correlation > kHarmonic;
  const float size = 2 * (power.size() - 1.0F);
  const float spacing =
      std::clamp(harmonic ? size / period.samples : kPlainSpacingHz / bin_hz_, 1.0F, 0.25F * size);
  measure(power, spacing, harmonic);

  gains_.clear();
  double before = 1e-30;
  double after = 1e-30;
  for (std::size_t n = 0; n < levels_.size(); ++n) {
    const float gain = std::exp(level_at((n + 1) / shift) - levels_[n]) / std::sqrt(shift);
    gains_.push_back(std::min(gain, kMostGain));
    before += powers_[n];
    after += powers_[n] * dsp::square<double>(gains_.back());
  }
  // A voice grows and fades as its harmonics cross its formants. A larger change means that there
  // was no envelope to speak of, as with a pure tone.
  const double change = std::sqrt(after / before);
  const double allowed = harmonic ? 2 : 1;
  const auto scale = static_cast<float>(std::clamp(change, 1 / allowed, allowed) / change);

  // A harmonic takes one gain over its whole width.
  const float steepness = harmonic ? 4 : 1;
  for (std::size_t k = 0; k < out.size(); ++k) {
    const float place = std::clamp(k / spacing - 1, 0.0F, gains_.size() - 1.0F);
    const auto n = static_cast<std::size_t>(place);
    const float share = std::clamp((place - n - 0.5F) * steepness + 0.5F, 0.0F, 1.0F);
    out[k] = scale * (gains_[n] + share * (gains_[std::min(n + 1, gains_.size() - 1)] - gains_[n]));
  }
}

void band_limit(double speed, std::span<float> gains) {
  if (speed == 1) return;
  const double stop = std::min(dsp::Interpolator::kBandwidth, 0.98 / speed) * (gains.size() - 1);
  const double pass = 0.96 * stop;
  for (auto k = static_cast<std::size_t>(pass) + 1; k < gains.size(); ++k) {
    gains[k] *= smooth_step(ramp(k, stop, pass));
  }
}

}  // namespace partita::vocoder
