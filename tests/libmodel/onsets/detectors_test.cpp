#include "libmodel/analysis/onsets/detectors.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include <partita/analysis.hpp>

#include "libmodel/analysis/onsets/description.hpp"
#include "libmodel/analysis/onsets/subband.hpp"
#include "libmodel/analysis/onsets/transient_peaks.hpp"
#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/window.hpp"
#include "tests/support/signals.hpp"

namespace partita::onsets {
namespace {

using dsp::kTau;
using test::generate;

constexpr std::array kHitTimes{0.3, 0.55, 0.62, 0.9};
constexpr std::array kDetectors{band_rise, complex_domain, subband, roebel, spectral_flux};

double ramp(double t, double start, double seconds) {
  return std::clamp((t - start) / seconds, 0.0, 1.0);
}

/// Four beating tones, which sound from the first sample and fade out by 1.2 s.
double chord(double t) {
  double sum = 0;
  for (const double hz : {65.4, 82.4, 98.0, 523.3}) sum += 0.1 * std::sin(kTau * hz * t + hz);
  return sum * (1 - ramp(t, 1.1, 0.1));
}

double note(double t, double start, double attack, double hz) {
  double sum = 0;
  for (int k = 1; k <= 8; ++k) sum += 0.1 / k * std::sin(kTau * k * hz * (t - start) + k * k);
  return sum * ramp(t, start, attack);
}

/// Bursts of noise at `kHitTimes`, over the chord. Channel c is scaled by `gains[c]`.
Audio hits(int rate, const std::vector<double>& gains = {1}) {
  const Audio noise = test::white_noise(rate, 1, 1.2, 0.05, 1);
  return generate(rate, gains.size(), 1.2, [&](double t, std::size_t c) {
    double envelope = 0;
    for (const double start : kHitTimes)
      envelope += t > start - 1e-9 ? std::exp((start - t) / 0.01) : 0;
    return gains[c] * (chord(t) + envelope * noise[0][std::lround(t * rate)]);
  });
}

/// Leaves out the start of the file, which is an onset in any sound that begins at once.
std::vector<double> later(std::vector<double> times) {
  std::erase_if(times, [](double time) { return time < 0.1; });
  return times;
}

void expect_hits(const std::vector<double>& times, int rate) {
  ASSERT_EQ(times.size(), kHitTimes.size());
  for (std::size_t n = 0; n < times.size(); ++n) EXPECT_NEAR(times[n], kHitTimes[n], 1.5 / rate);
}

TEST(Onsets, EveryDetectorPlacesHitsOverAChordToTheSample) {
  const Audio audio = hits(44100);
  for (const auto detector : kDetectors) {
    auto times = later(detector(audio, {}, 0));
    std::erase_if(times, [](double time) { return time > 1.09; });  // some answer to the fade-out
    expect_hits(times, 44100);
  }
}

TEST(Onsets, RateLevelAndPolarityChangeNothing) {
  for (const int rate : {8000, 22050, 192000}) expect_hits(later(band_rise(hits(rate))), rate);
  expect_hits(later(band_rise(hits(44100, {3e-5, -3e-5}))), 44100);
  expect_hits(later(band_rise(hits(44100, {0, 1}))), 44100);
}

TEST(Onsets, SteadyNoiseBeatsVibratoAndACutOffGiveNone) {
  const auto vibrato = [](double t, std::size_t) {
    const double phase = kTau * 110 * t + 0.6 * std::sin(kTau * 5.5 * t);
    double sum = 0;
    for (int k = 1; k < 30; ++k) sum += 0.1 / k * std::sin(k * phase);
    return sum;
  };
  const auto beats = [](double t, std::size_t) {
    return std::sin(kTau * 440 * t) + std::sin(kTau * 443 * t);
  };
  for (const Audio& audio :
       {test::white_noise(44100, 1, 10, 0.1, 2), test::white_noise(8000, 2, 10, 0.1, 3),
        generate(44100, 1, 1.2, [](double t, std::size_t) { return chord(t); }),
        generate(44100, 1, 2, vibrato), generate(44100, 1, 2, beats),
        test::tone(44100, 0.5, 440).slice(0, 44100)}) {
    EXPECT_EQ(later(band_rise(audio)), std::vector<double>());
  }
}

TEST(Onsets, ANoiseThatIsCutOffEndsWithoutOne) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    Audio audio = test::white_noise(44100, 1, 0.2 + seed / 1000.0, 0.1, seed);
    for (std::size_t n = 1; n < audio.length(); ++n) audio[0][n] += 0.99F * audio[0][n - 1];
    EXPECT_EQ(later(band_rise(audio.slice(0, 22050))), std::vector<double>());
  }
}

TEST(Onsets, SilenceAndTinySoundsAreSafe) {
  for (const auto detector : kDetectors) {
    EXPECT_TRUE(detector(Audio(44100, 2, 0), {}, 0).empty());
    EXPECT_TRUE(detector(Audio(44100, 2, 5000), {}, 0).empty());
    EXPECT_LE(detector(Audio(1000, {{0.5F}}), {}, 0).size(), 1U);
  }
}

TEST(Onsets, ClicksInTheFirstAndLastSampleAreFound) {
  Audio audio(44100, 1, 22050);
  audio[0].front() = audio[0].back() = 0.5F;
  EXPECT_EQ(band_rise(audio), (std::vector{0.0, 22049 / 44100.0}));
}

TEST(Onsets, ANoteIsFoundAtItsVeryStartAndIsImpulsiveOnlyIfStruck) {
  for (const double attack : {0.001, 0.003, 0.008, 0.02, 0.04}) {
    for (const double backing : {0.0, 1.0}) {
      const auto found = find_onsets(generate(44100, 1, 0.8, [&](double t, std::size_t) {
        return backing * chord(t) + note(t, 0.4, attack, 370);
      }));
      ASSERT_FALSE(found.empty());
      EXPECT_NEAR(found.back().time, 0.4, std::max(1e-4, attack / 100))
          << attack << " s over " << backing;
      EXPECT_EQ(found.back().impulsive, attack < 0.005) << attack << " s over " << backing;
    }
  }
}

TEST(Onsets, AHitMarksItsOwnBandsAndNotThoseOfAHeldChord) {
  const Audio audio = hits(44100);
  const Onset onset = describe(audio, kHitTimes[0]);
  const auto events = subband_events(audio);
  const SubbandEvent& event = events[events.size() - kHitTimes.size()];
  EXPECT_TRUE(onset.impulsive);
  for (const double hz : {82.0, 523.0}) EXPECT_FALSE(onset.marks(hz) || event.marks(hz)) << hz;
  for (const double hz : {3000.0, 12000.0, 20000.0})
    EXPECT_TRUE(onset.marks(hz) && event.marks(hz)) << hz;
}

TEST(TransientPeaks, HoldAnAttackBackAndResetItOnceNearTheCentre) {
  constexpr std::int64_t kSize = 2048;
  constexpr std::int64_t kClick = 10000;
  Audio audio = test::tone(44100, 0.5, 1000);
  audio[0][kClick] += 0.5F;
  const auto window = dsp::hann(kSize);
  const auto ramped = TransientPeaks::ramped(window);
  dsp::RealFft plain(kSize);
  dsp::RealFft weighted(kSize);
  TransientPeaks peaks(44100, kSize, kSize / 8.0, {});
  std::vector<std::int64_t> resets;
  int held = 0;
  for (std::int64_t centre = kSize; centre < 20000; centre += kSize / 8) {
    dsp::read_frame(audio[0], centre - kSize / 2, window, plain.samples());
    dsp::read_frame(audio[0], centre - kSize / 2, ramped, weighted.samples());
    plain.forward();
    weighted.forward();
    std::vector<float> power;
    std::vector<float> moment;
    for (std::size_t k = 0; k < plain.bins(); ++k) {
      power.push_back(dsp::power(plain.spectrum()[k]));
      moment.push_back((weighted.spectrum()[k] * std::conj(plain.spectrum()[k])).real());
    }
    const auto state = peaks.next(power, moment);
    if (state == TransientPeaks::State::kAttack) ++held;
    if (state != TransientPeaks::State::kReset) continue;
    resets.push_back(centre);
    EXPECT_EQ(peaks.bins()[1000 * kSize / 44100], 0);
    EXPECT_EQ(peaks.bins()[8000 * kSize / 44100], 1);
  }
  EXPECT_GE(held, 2);
  ASSERT_EQ(resets.size(), 1U);
  EXPECT_NEAR(resets[0], kClick, kSize / 8.0);
}

}  // namespace
}  // namespace partita::onsets
