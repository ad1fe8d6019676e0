#include "libmodel/vocoder/engine/frozen_noise.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/vocoder/engine/long_frame.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr SoftThreshold kFrozenRatio{2.5, 5};  // below these, little ringing is heard
// Under a fast glide, the upper harmonics of a voice are as flat as noise.
constexpr SoftThreshold kUnvoiced{0.75, 0.5};
// Spectral flatness is measured as the log of the arithmetic over the geometric mean power. For
// noise that is Euler's constant, with a deviation of 1 / sqrt(bins). This counts those deviations.
constexpr SoftThreshold kFlat{4.5, 2.5};
constexpr double kSlopeAllowance = 0.15;           // for a spectrum that curves within the band
constexpr std::size_t kMeasurementsPerWindow = 8;  // closer frames differ little

/// How like noise the powers are, from 0 to 1, once their trend is taken out.
float flatness(std::span<const float> power) {
  const std::size_t half = power.size() / 2;
  double low = 0;
  double high = 0;
  for (std::size_t k = 0; k < half; ++k) {
    low += std::log(power[k] + 1e-30F);
    high += std::log(power[power.size() - 1 - k] + 1e-30F);
  }
  const double slope = (high - low) / (half * (power.size() - half));
  const double step = std::exp(-slope);
  double level = std::exp(-(low + high) / (2 * half) + slope * (power.size() - 1) / 2);
  double sum = 0;
  for (const float bin : power) {
    sum += bin * level;
    level *= step;
  }
  const double excess =
      std::log(sum / power.size() + 1e-30) - std::numbers::egamma - kSlopeAllowance;
  return kFlat(excess * std::sqrt(power.size()));
}

}  // namespace

void random_phasors(Sample seed, std::span<float> turns, std::span<Complex> phasors) {
  // Evenly spaced seeds would advance each bin's phase evenly, like a tone's, so they are hashed.
  auto hashed = static_cast<std::uint64_t>(seed);
  for (int round = 0; round < 3; ++round) hashed = (hashed ^ hashed >> 32) * 0x9E3779B97F4A7C15;
  std::minstd_rand random(hashed >> 33);
  for (float& x : turns) x = static_cast<int>(random()) * 0x1p-31F;
  dsp::from_turns(phasors, turns);
}

FrozenNoise::FlatnessMeter::FlatnessMeter(std::size_t size, const hearing::Bands& bands,
                                          std::size_t their_size)
    : framer_(dsp::hann(size), size), centres_(bands.size()) {
  for (std::size_t b = 0; b < bands.size(); ++b)
    centres_[b] = bands.centre_bin(b) * size / their_size;
}

std::span<const float> FrozenNoise::FlatnessMeter::read(const Audio& audio, Sample centre,
                                                        std::span<float> noisiness) {
  const auto power = framer_.power_around(audio, centre);
  for (std::size_t b = 1; b < centres_.size(); ++b) {
    if (noisiness[b] == 0) continue;
    const std::size_t high = centres_[std::min(b + 1, centres_.size() - 1)];
    noisiness[b] = std::min(noisiness[b],
                            flatness(power.subspan(centres_[b - 1], high + 1 - centres_[b - 1])));
  }
  return power;
}

FrozenNoise::FrozenNoise(std::size_t size, int rate)
    : bands_(size / 2 + 1, rate, kNoiseBandErbs),
      short_(size, bands_, size),
      long_(std::max(frame_size(kLongWindow.window_seconds, rate), size), bands_, size),
      voicing_(size, size, rate),
      widths_(bands_.size()),
      noisiness_(widths_),
      levels_(widths_),
      kept_(size / 2 + 1, 1),
      bins_(kept_),
      phasors_(kept_.size()),
      fresh_(kept_.size()) {
  bands_.pool(kept_, widths_);
}

float FrozenNoise::share_at(double ratio) { return kFrozenRatio(ratio); }

void FrozenNoise::renew(const Source::Piece& sound, Sample source, Sample target, float share,
                        Spectra& spectra) {
  // On a fixed grid, so that the result does not depend on where the work began.
  const auto step = static_cast<Sample>(2 * bins_.size() / kMeasurementsPerWindow);
  const Sample moment = step * dsp::floor_div(source, step);
  if (std::exchange(measured_at_, moment) != moment) {
    std::ranges::fill(noisiness_, 1.0F);
    noisiness_[0] = 0;  // too few bins to tell a bass note from rumble
    const Voicing voicing =
        voicing_.read(short_.read(sound.audio, moment - sound.first, noisiness_));
    for (std::size_t b = 0; b < noisiness_.size() &&
                            bands_.centre_bin(b) * voicing_.bin_hz() < hearing::PitchFrame::kTopHz;
         ++b) {
      noisiness_[b] *= kUnvoiced(voicing.periodicity);
    }
    long_.read(sound.audio, moment - sound.first, noisiness_);
  }
  if (std::ranges::max(noisiness_) == 0) return;
  random_phasors(target, bins_, phasors_);
  bands_.spread(noisiness_, kept_);
  for (float& x : kept_) x = std::sqrt(std::max(1 - share * x, 0.0F));
  for (std::size_t c = 0; c < spectra.channels(); ++c) {
    std::ranges::transform(spectra[c], bins_.begin(), dsp::power<float>);
    bands_.pool(bins_, levels_);
    // Frames of random phase add in power, which at this overlap loses a factor of 4.
    for (std::size_t b = 0; b < levels_.size(); ++b)
      levels_[b] *= 4 * share * noisiness_[b] / widths_[b];
    bands_.spread(levels_, bins_);
    // All channels get the same random phase offset, which keeps the stereo image.
    std::ranges::copy(spectra[c], fresh_.begin());
    dsp::normalise(fresh_);
    dsp::multiply(fresh_, fresh_, phasors_);
    const auto bins = spectra[c];
    for (std::size_t k = 0; k < bins.size(); ++k) {
      bins[k] = kept_[k] * bins[k] + std::sqrt(std::max(bins_[k], 0.0F)) * fresh_[k];
    }
  }
}

}  // namespace partita::vocoder
