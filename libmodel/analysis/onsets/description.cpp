#include "libmodel/analysis/onsets/description.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::onsets {
namespace {

using BandPowers = std::array<double, kOnsetBandsHz.size()>;

/// A longer predictor would keep only the corners of an envelope.
constexpr double kBriefMemorySeconds = 0.0007;
constexpr double kRiseFloorShare = 1e-7;  // of the loudest band: below it, a rise is only leakage
constexpr double kStepSeconds = 0.003;    // a strike reaches its full power within one step
// Shares of an attack's power.
constexpr double kPauseShare = 0.03;      // less than this before it is a pause
constexpr double kFirstStepShare = 0.13;  // a linear rise over 3 ms gives 1/3; one over 5 ms, 0.12
constexpr double kDyingShare = 0.5;       // its second 20 ms against its first: less is a hit
constexpr double kSwellingShare = 2.5;    // and more is a swell
constexpr double kNoisyShare = 0.003;     // what a clap leaves unpredicted, at the least
constexpr double kClickRise = 10;         // of the slope's power, over that before the onset
constexpr double kNoiseRise = 4;          // of the prediction error, likewise

BandPowers band_powers(const Audio& audio, std::int64_t first, dsp::Framer& framer) {
  BandPowers powers{};
  const auto bins = framer.power(audio, first, framer.window());
  for (std::size_t k = 0, band = 0; k < bins.size(); ++k) {
    const double hz = static_cast<double>(k) * audio.rate() / framer.size();
    while (band + 1 < powers.size() && hz >= kOnsetBandsHz[band + 1]) ++band;
    powers[band] += bins[k];
  }
  return powers;
}

/// Compares the frame that ends at the onset with those that hold the attack and what follows it.
void measure_rises(const Audio& audio, std::int64_t at, Onset& onset) {
  const std::int64_t size =
      dsp::fast_fft_size(std::lround(dsp::kShortWindowSeconds * audio.rate()));
  dsp::Framer framer(dsp::hann(size), size);
  const auto louder = [&](std::int64_t first, std::int64_t second) {
    BandPowers powers = band_powers(audio, first, framer);
    const BandPowers other = band_powers(audio, second, framer);
    for (std::size_t b = 0; b < powers.size(); ++b) powers[b] = std::max(powers[b], other[b]);
    return powers;
  };
  const BandPowers before = louder(at - size, at - 3 * size / 2);
  const BandPowers after = louder(at - 3 * size / 8, at);
  const double floor = kRiseFloorShare * *std::max_element(after.begin(), after.end()) + 1e-60;
  for (std::size_t b = 0; b < after.size(); ++b) {
    onset.rise_db[b] = std::max(0.0, dsp::power_to_db((after[b] + floor) / (before[b] + floor)));
  }
}

/// The power that an onset adds, over the 42 ms after it, in steps of 3 ms.
class AttackEnvelope {
 public:
  static constexpr int kSteps = 14;

  AttackEnvelope(const Audio& audio, std::int64_t at, std::int64_t step, double power)
      : step_(step) {
    // Whitening hides what was sounding already. After a pause it would only bend the envelope.
    const bool after_pause = hearing::mean_square(audio, at - step, at) < kPauseShare * power;
    error_ = prediction_error(audio, at - kLead * step, at, at + kSteps * step,
                              (after_pause ? 100 : 1e-5) * power, kBriefMemorySeconds);
    if (!after_pause) old_ = added(-kLead, 0);
  }

  [[nodiscard]] double old() const { return old_; }
  /// The mean over steps [first, last).
  [[nodiscard]] double added(int first, int last) const {
    const auto zero = error_.begin() + kLead * step_;
    return std::accumulate(zero + first * step_, zero + last * step_, 0.0) /
               static_cast<double>((last - first) * step_) -
           old_;
  }

 private:
  static constexpr int kLead = 4;
  std::int64_t step_;
  std::vector<double> error_;
  double old_ = 0;
};

bool is_impulsive(const Audio& audio, std::int64_t at) {
  const std::int64_t step = std::max(1L, std::lround(kStepSeconds * audio.rate()));
  const double power = hearing::mean_square(audio, at, at + 5 * step);
  if (!(power > 0)) return false;
  const AttackEnvelope attack(audio, at, step, power);
  if (attack.added(0, 1) > kFirstStepShare * attack.added(1, 5)) return true;
  // A kick's boom takes a cycle to build, but its click is there at once.
  const auto slope = [&](int first, int last) {
    const Audio part = audio.slice(at + first * step, (last - first) * step);
    Audio difference = audio.slice(at + first * step - 1, part.length());
    difference.add(part, 0, -1);
    return hearing::mean_square(difference, 0, (last - first) * step);
  };
  if (slope(0, 1) > std::max(slope(1, 5), kClickRise * slope(-4, 0))) return true;

  const double early = attack.added(0, 6);
  const double late = attack.added(6, AttackEnvelope::kSteps);
  if (late < kDyingShare * early) return true;
  if (late > kSwellingShare * early) return false;
  // Noise that builds up this fast is a clap or a snare. A tone would be predictable by now.
  const auto unpredictable = [&](std::int64_t end) {
    const auto error =
        prediction_error(audio, end - 4 * step, end, end, 1e-6 * power, kBriefMemorySeconds);
    return std::accumulate(error.begin(), error.end(), 0.0) / error.size();
  };
  return unpredictable(at + 10 * step) >
         kNoiseRise * unpredictable(at) + kNoisyShare * (early + attack.old());
}

}  // namespace

Onset describe(const Audio& audio, double time) {
  Onset onset{.time = time};
  const std::int64_t at = std::llround(time * audio.rate());
  measure_rises(audio, at, onset);
  // A recording this short would be all attack, and could not be stretched.
  constexpr double kShortestRecording = 0.05;
  onset.impulsive = audio.seconds() >= kShortestRecording && is_impulsive(audio, at);
  return onset;
}

}  // namespace partita::onsets
