// Sounds that have broken other stretchers, through the two vocoders that are meant for use.
#include <gtest/gtest.h>

#include "libmodel/dsp/fft.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "tests/libmodel/vocoder/support.hpp"

namespace partita::test {
namespace {

constexpr int kSceneRate = 22050;

/// Harmonics of `hz` in phase, under one resonance.
Audio vowel(double hz, double resonance_hz, double seconds) {
  return generate(kSceneRate, 1, seconds, [=](double t, std::size_t) {
    double sum = 0;
    for (int h = 1; h * hz < 3000; ++h) {
      const double phase = dsp::kTau * h * hz * (t + 0.0005 * std::sin(dsp::kTau * 2 * t));
      sum += std::cos(phase) * 0.1 / std::hypot(1, (h * hz - resonance_hz) / 200);
    }
    return sum;
  });
}

/// The level of the channels' sum in third-octave bands from 100 Hz up.
std::vector<double> mono_bands_db(const Audio& audio) {
  dsp::RealFft fft(dsp::fast_fft_size(audio.length()));
  for (std::size_t n = 0; n < audio.length(); ++n) fft.samples()[n] = audio[0][n] + audio[1][n];
  fft.forward();
  std::vector<double> levels;
  for (int band = 0; band < 19; ++band) {
    const double low = 100 * std::exp2(band / 3.0) * fft.size() / audio.rate();
    double sum = 0;
    for (auto k = std::lround(low); k < std::lround(low * std::cbrt(2)); ++k) {
      sum += dsp::power(fft.spectrum()[k]);
    }
    levels.push_back(dsp::power_to_db(sum / fft.size() / audio.length()));
  }
  return levels;
}

class ForUse : public testing::TestWithParam<std::string_view> {
 protected:
  static Audio stretched(const Audio& source, const Warp& warp) {
    return vocoded(source, GetParam(), warp);
  }
};
INSTANTIATE_TEST_SUITE_P(Vocoder, ForUse, testing::Values("heap", "fast"),
                         [](const auto& test) { return std::string(test.param); });

TEST_P(ForUse, KeepsTheLevelOfTonesAndNoise) {
  for (const Audio& source : {tone(kSceneRate, 2, 440), white_noise(kSceneRate, 1, 2, 0.1, 1)}) {
    for (const double ratio : {0.5, 0.8, 1.5, 4.0}) {
      EXPECT_NEAR(level_db(stretched(source, warp_of(ratio))), level_db(source), 0.3) << ratio;
    }
  }
}

TEST_P(ForUse, SlightStretchStillSumsToMono) {
  Audio source = white_noise(kSceneRate, 2, 3, 0.1, 2);
  for (std::size_t n = 7; n < source.length(); ++n) source[1][n] += 2 * source[0][n - 7];
  const auto wanted = mono_bands_db(source);
  const auto got = mono_bands_db(stretched(source, warp_of(1.013)));
  for (std::size_t b = 0; b < wanted.size(); ++b) EXPECT_NEAR(got[b], wanted[b], 0.3) << b;
}

TEST_P(ForUse, ExtremeChangesLeaveAToneWhole) {
  for (const auto& [ratio, semitones] : {std::pair{0.1, 0}, {10.0, 0}, {1.0, -28}, {1.0, 24}}) {
    const Audio out =
        stretched(tone(kSceneRate, std::max(0.4, 0.3 / ratio), 1500), warp_of(ratio, semitones));
    EXPECT_NEAR(frequency_of(out) / std::exp2(semitones / 12.0), 1500, 1.5) << ratio << semitones;
    for (double t = 0; t + 0.02 < out.seconds(); t += 0.02) {
      ASSERT_NEAR(level_db(between(out, t, t + 0.02)), -9, 0.5)
          << ratio << ", " << semitones << " at " << t;
    }
  }
}

TEST_P(ForUse, WhatPassesTheNyquistFrequencyIsDropped) {
  const Audio source = tone(kSceneRate, 0.5, 7000);
  const PitchCurve glide({{0, 1.8}, {0.5, 2.5}});
  EXPECT_LT(level_db(stretched(source, warp_of(1, 12)), 0.1), -80);
  EXPECT_LT(level_db(stretched(source, {{}, glide, glide}), 0.1), -80);
}

TEST_P(ForUse, AToneShorterThanAWindowIsStillThatTone) {
  for (const std::size_t length : {150, 1000}) {
    for (const double ratio : {0.7, 1.5, 10.0}) {
      const Audio out = stretched(tone(44100, 0.1, 2000).slice(0, length), warp_of(ratio));
      EXPECT_NEAR(frequency_of(out), 2000, 20) << length << " at " << ratio;
      EXPECT_NEAR(level_db(out), -9, 0.5) << length << " at " << ratio;
    }
  }
}

TEST_P(ForUse, ClicksAtTheVeryEndsLandInPlace) {
  for (const std::size_t at : {0, 40, 100, 10925, 10985, 11020}) {
    Audio source(kSceneRate, 1, 11025);
    source[0][at] = 0.8;
    for (const double ratio : {0.5, 1.5, 4.0}) {
      const double due = ratio * at / kSceneRate;
      const auto [time, size] = peak_near(stretched(source, warp_of(ratio)), due, 0.1);
      EXPECT_NEAR(time, due, 0.001) << at << " at " << ratio;
      EXPECT_GT(size, 0.4) << at << " at " << ratio;
    }
  }
}

TEST_P(ForUse, EveryClickLandsOnItsAnchor) {
  Audio source(8000, 1, 48000);
  std::vector<TimeMap::Anchor> anchors{{0, 0}};
  std::mt19937 random(1);
  while (anchors.size() < 60) {
    source[0][800 * anchors.size()] = 0.8;
    anchors.push_back(
        {0.1 * anchors.size(), anchors.back().target + 0.05 + 1e-4 * (random() % 2000)});
  }
  const Audio out = stretched(source, {TimeMap(anchors), {}, {}});
  for (std::size_t n = 1; n < anchors.size(); ++n) {
    EXPECT_NEAR(peak_near(out, anchors[n].target, 0.02).first, anchors[n].target, 0.001) << n;
  }
}

TEST_P(ForUse, AGlideHasNoSteps) {
  const Audio source = generate(kSceneRate, 1, 1, [](double t, std::size_t) {
    return 0.5 * std::sin(dsp::kTau * (700 - 90 * t) * t);
  });
  const Audio out = stretched(source, warp_of(2));
  for (int n = 5; n < 95; ++n) {
    const Audio part = between(out, 0.02 * n, 0.02 * (n + 1));
    ASSERT_NEAR(frequency_of(part), 700 - 1.8 * (n + 0.5), 1) << n;
    ASSERT_NEAR(level_db(part), -9, 0.3) << n;
  }
}

TEST_P(ForUse, VibratoSlowsWithTheSound) {
  const auto sung = [](double ratio) {
    return generate(kSceneRate, 1, 2 * ratio, [=](double t, std::size_t) {
      return 0.5 *
             std::sin(dsp::kTau * 400 * t + 1.5 * ratio * std::sin(dsp::kTau * 6 * t / ratio));
    });
  };
  const Audio out = stretched(sung(1), warp_of(1.5));
  const Audio ideal = sung(1.5);
  for (int n = 40; n < 110; ++n) {
    const auto pitch = [n](const Audio& audio) {
      return frequency_of(between(audio, 0.02 * n, 0.02 * (n + 1)));
    };
    ASSERT_NEAR(pitch(out), pitch(ideal), 2.5) << n;
  }
}

TEST_P(ForUse, FollowsAPitchCurveInSourceTime) {
  const PitchCurve curve({{0.2, 1}, {0.7, 2}, {0.7, 0.75}});
  const Audio out = stretched(tone(kSceneRate, 1, 1000), {TimeMap(2), curve, curve});
  for (const double t : {0.1, 0.3, 0.45, 0.65, 0.75, 0.9}) {
    EXPECT_NEAR(frequency_of(between(out, 2 * t - 0.01, 2 * t + 0.01)), 1000 * curve.at(t), 3) << t;
  }
}

TEST_P(ForUse, KeepsAnOffsetAndAVeryQuietSound) {
  const Audio offset = generate(kSceneRate, 1, 0.5, [](double, std::size_t) { return 0.25; });
  const Audio wanted = generate(kSceneRate, 1, 1, [](double, std::size_t) { return 0.25; });
  EXPECT_GT(snr_db(wanted, stretched(offset, warp_of(2))), 40);
  for (const double amplitude : {3e-5, 2e9}) {
    const Audio source = tone(kSceneRate, 0.5, 440, amplitude);
    EXPECT_NEAR(level_db(stretched(source, warp_of(1.5))), level_db(source), 0.1);
  }
}

TEST_P(ForUse, AnAttackHasNoPreEchoAtAnyRate) {
  for (const int rate : {8000, 44100, 192000}) {
    const Audio source = hit(rate, 0.4, 0.2);
    const Audio out = stretched(source, warp_of(1.5));
    EXPECT_LT(level_db(between(out, 0.26, 0.297)), level_db(between(out, 0.3, 0.31)) - 45) << rate;
    double best = 0;  // the place of the attack is known to within a few samples
    for (int shift = -4; shift <= 4; ++shift) {
      const Audio head = between(source, 0.2, 0.21);
      best =
          std::max(best, snr_db(head, out.slice(std::lround(0.3 * rate) + shift, head.length())));
    }
    EXPECT_GT(best, 12) << rate;
  }
}

TEST_P(ForUse, AHeldToneTakesNoNoticeOfAHit) {
  Audio source = tone(kSceneRate, 1, 220);
  source.add(hit(kSceneRate, 1, 0.5), 0, 0.5);
  const Audio out = stretched(source, warp_of(1.7));
  const auto before = amplitude_at(between(out, 0.2, 0.7), 220);
  EXPECT_LT(std::abs(amplitude_at(between(out, 1, 1.5), 220) - before), 0.05);
}

TEST_P(ForUse, AVoiceKeepsItsWaveform) {
  Audio source(kSceneRate, 1, 2 * kSceneRate);
  Audio voice = vowel(150, 900, 1.7);
  for (std::size_t n = 0; n < 4000; ++n) voice[0][n] *= n / 4000.0;
  source.add(voice, kSceneRate / 5);
  const auto crest = [](const Audio& part) {
    return 20 * std::log10(peak_near(part, 0.25, 0.25).second) - level_db(part);
  };
  const Audio out = stretched(source, warp_of(1.7));
  EXPECT_NEAR(crest(between(out, 2, 2.5)), crest(between(source, 1, 1.5)), 0.5);
}

TEST_P(ForUse, FormantsMoveApartFromPitch) {
  const Audio source = vowel(120, 1200, 0.5);
  for (const auto& [pitch, formant] : {std::pair{1.25, 1.0}, {0.8, 1.0}, {1.0, 1.3}}) {
    const Audio out = stretched(source, {{}, PitchCurve(pitch), PitchCurve(formant)});
    int strongest = 0;
    double most = 0;
    for (int h = 1; h < 20; ++h) {
      const double size = std::abs(amplitude_at(between(out, 0.11, 0.14), 120 * pitch * h));
      if (size > std::exchange(most, std::max(most, size))) strongest = h;
    }
    EXPECT_NEAR(120 * pitch * strongest, 1200 * formant, 60) << pitch;
    EXPECT_NEAR(level_db(out), level_db(source), 1.5) << pitch;
  }
}

TEST(Heap, AKickWithASlowBoomKeepsItsWaveform) {
  Audio kick = generate(kSceneRate, 1, 0.6, [](double t, std::size_t) {
    const double age = std::max(t - 0.2, 0.0);
    return 0.8 * std::sin(dsp::kTau * 55 * age) * std::min(age / 0.006, 1.0) * std::exp(-5 * age);
  });
  kick.add(hit(kSceneRate, 0.6, 0.2), 0, 0.15);
  const Audio out = vocoded(kick, "heap", warp_of(1.5));
  EXPECT_GT(snr_db(between(kick, 0.2, 0.212), between(out, 0.3, 0.312)), 25);
}

TEST(Heap, JoinsItsChunksWithoutASeam) {
  const Audio out = vocoded(tone(8000, 5, 440), "heap", warp_of(1.5));
  // Three samples of one sinusoid predict each other.
  const double twice_cosine = 2 * std::cos(dsp::kTau * 440 / 8000);
  for (std::size_t n = 800; n + 800 < out.length(); ++n) {
    ASSERT_NEAR(out[0][n - 1] + out[0][n + 1], twice_cosine * out[0][n], 2e-4) << n;
  }
}

}  // namespace
}  // namespace partita::test
