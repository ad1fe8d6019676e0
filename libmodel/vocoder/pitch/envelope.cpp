#include "libmodel/vocoder/pitch/envelope.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr float kPlainSpacingHz = 200;  // where the sound has no one fundamental
// Where a harmonic is missing, a gain from the envelope would only raise noise. A harmonic counts
// as present if the middle of its band holds this share of the power, or if the band is loud.
constexpr SoftThreshold kPeaked{0.7F, 0.85F};
constexpr float kFaintShare = 1e-4;  // of the strongest band's power
// A low voice grows and fades as its harmonics cross its formants. The harmonics of a high one lie
// too far apart to tell where those are.
constexpr SoftThreshold kHighVoice{320, 420};
constexpr float kMostSwell = 1.1;  // in amplitude: under 1 dB
constexpr float kDepth = 1e-8;     // of the strongest power: the envelope's floor
// A tone above any voice's first formant, with this share of the power, has no formants to keep.
constexpr SoftThreshold kLoneHz{1500, 2000}, kLoneShare{0.6F, 0.8F};
constexpr float kHarmonic = 0.7;  // correlation from which the peaks are taken for harmonics

}  // namespace

EnvelopeShifter::EnvelopeShifter(std::size_t size, std::size_t window, int rate)
    : voicing_(size, window, rate) {
  for (auto* column : {&powers_, &peaks_, &levels_, &gains_}) column->reserve(size / 2 + 2);
}

void EnvelopeShifter::measure(std::span<const float> power, float spacing, bool harmonic) {
  const auto power_within = [&](float from, float to) {
    const auto bin = [&](float place) {
      return std::min(static_cast<std::size_t>(place * spacing + 1), power.size());
    };
    return std::accumulate(power.begin() + bin(from), power.begin() + bin(to), 0.0F);
  };
  powers_.clear();
  peaks_.clear();
  for (int n = 1; (n - 0.5F) * spacing + 1 < power.size(); ++n) {
    powers_.push_back(power_within(n - 0.5F, n + 0.5F));
    peaks_.push_back(power_within(n - 0.25F, n + 0.25F));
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

void EnvelopeShifter::keep_level(float allowed) {
  const double before = std::accumulate(powers_.begin(), powers_.end(), 1e-30);
  // Making up for a loss must not raise a band past both its own level and the envelope.
  const auto scaled = [](float gain, double scale) {
    return std::min<float>(gain * scale, std::max(gain, 1.0F));
  };
  double scale = 1;
  constexpr int kRounds = 4;  // each comes much closer
  for (int round = 0; round < kRounds; ++round) {
    double after = 1e-30;
    for (std::size_t n = 0; n < gains_.size(); ++n)
      after += powers_[n] * dsp::square<double>(scaled(gains_[n], scale));
    const double change = std::sqrt(after / before);
    scale *= std::clamp<double>(change, 1 / allowed, allowed) / change;
  }
  for (float& gain : gains_) gain = scaled(gain, scale);
}

// A lone tone's measured envelope is only its leakage, which a formant shift would amplify in its
// place.
float EnvelopeShifter::lone_tone(float spacing_hz) const {
  const auto top = std::ranges::max_element(powers_);
  const float near = std::accumulate(top - (top != powers_.begin() ? 1 : 0),
                                     std::min(top + 1, powers_.end() - 1) + 1, 0.0F);
  const float share = near / std::accumulate(powers_.begin(), powers_.end(), 1e-30F);
  const float hz = spacing_hz * static_cast<float>(top - powers_.begin() + 1);
  return kLoneShare(share) * kLoneHz(hz);
}

float EnvelopeShifter::spacing_for(const Voicing& voicing, std::size_t bins) const {
  const float hz = voicing.periodicity > kHarmonic ? voicing.hz : kPlainSpacingHz;
  return std::clamp<float>(hz / voicing_.bin_hz(), 1, 0.5F * (bins - 1));
}

void EnvelopeShifter::envelope(std::span<const float> power, std::span<float> out) {
  constexpr float kBridgedBands = 3.2;  // the sum of the weights in `measure`
  const Voicing voicing = voicing_.read(power);
  const bool harmonic = voicing.periodicity > kHarmonic;
  const float spacing = spacing_for(voicing, power.size());
  measure(power, spacing, harmonic);
  for (std::size_t k = 0; k < out.size(); ++k)
    out[k] = std::exp(2 * level_at(k / spacing)) / (spacing * (harmonic ? 1 : kBridgedBands));
}

void EnvelopeShifter::gains(std::span<const float> power, float shift, std::span<float> out) {
  const Voicing voicing = voicing_.read(power);
  const bool harmonic = voicing.periodicity > kHarmonic;
  const float spacing = spacing_for(voicing, power.size());
  measure(power, spacing, harmonic);

  gains_.clear();
  const float faint = kFaintShare * std::ranges::max(powers_);
  for (std::size_t n = 0; n < levels_.size(); ++n) {
    const float gain = std::exp(level_at((n + 1) / shift) - levels_[n]) / std::sqrt(shift);
    const float present =
        harmonic && powers_[n] < faint ? kPeaked(peaks_[n] / (powers_[n] + 1e-30F)) : 1;
    // Breath still follows a slope of 12 dB an octave.
    const float most = std::lerp(std::clamp(shift * shift, 1.0F, kMostGain), kMostGain, present);
    gains_.push_back(std::min(gain, most));
  }
  const float tone = harmonic ? 0 : lone_tone(spacing * voicing_.bin_hz());
  for (float& gain : gains_) gain = std::lerp(gain, 1.0F, tone);
  keep_level(harmonic ? std::lerp(kMostSwell, 1.0F, kHighVoice(voicing.hz)) : 1);

  // A harmonic takes one gain over its whole width.
  const float steepness = harmonic ? 4 : 1;
  for (std::size_t k = 0; k < out.size(); ++k) {
    const float place = std::clamp(k / spacing - 1, 0.0F, gains_.size() - 1.0F);
    const auto n = static_cast<std::size_t>(place);
    const float share = std::clamp((place - n - 0.5F) * steepness + 0.5F, 0.0F, 1.0F);
    out[k] = gains_[n] + share * (gains_[std::min(n + 1, gains_.size() - 1)] - gains_[n]);
  }
}

void band_limit(double speed, std::span<float> gains) {
  if (speed == 1) return;
  // Of the Nyquist frequency. What passes leaves an image that is 30 dB down at worst.
  constexpr double kPass = 0.945, kStop = 0.975;
  const double top = (gains.size() - 1) / std::max(speed, 1.0);
  const double stop = kStop * top;
  const double pass = kPass * top;
  for (auto k = static_cast<std::size_t>(pass) + 1; k < gains.size(); ++k) {
    gains[k] *= smooth_step(ramp(k, stop, pass));
  }
}

}  // namespace partita::vocoder
