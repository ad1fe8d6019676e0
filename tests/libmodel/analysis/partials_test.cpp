#include "tests/support/partials.hpp"

#include <gtest/gtest.h>

#include <partita/synthesis.hpp>

#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

Model partials_of(const Audio& audio) { return analyze(audio, without_atoms_or_noise()); }

Audio vibrato_note(double f0, int harmonics) {
  return generate(44100, 1, 2, [=](double t, std::size_t) {
    const double phase = kTau * f0 * t + 0.03 * f0 / 5.5 * std::sin(kTau * 5.5 * t);
    double sum = 0;
    for (int h = 1; h <= harmonics; ++h) sum += 0.3 / h * std::sin(h * phase + h * h);
    return sum;
  });
}

TEST(Partials, AMinuteOfOneToneIsOneTrackAcrossEverySegment) {
  const Audio audio = tone(44100, 60, 441.3);
  const Model model = partials_of(audio);
  ASSERT_EQ(model.partials.size(), 1);
  EXPECT_GT(snr_db(audio, synthesize(model), 0.5), 60);
}

TEST(Partials, AnAbruptStartDoesNotSpoilTheRestOfATone) {
  const Audio audio = generate(22050, 3, 0.8, [](double t, std::size_t c) {
    return 0.5 * std::sin(kTau * 300 * std::pow(1.3, c) * t);
  });
  EXPECT_GT(snr_db(audio, synthesize(partials_of(audio)), 0.2), 55);
}

TEST(Partials, AVibratoNoteIsOneVoiceWithOneTrackForEachHarmonic) {
  const Model model = partials_of(vibrato_note(220, 10));
  const auto partials = main_partials(model, 1e-4);
  ASSERT_EQ(partials.size(), 10);
  for (int h = 1; h <= 10; ++h) {
    const Partial& partial = partials[h - 1];
    EXPECT_EQ(partial.harmonic, h);
    EXPECT_EQ(partial.voice, partials[0].voice);
    EXPECT_GT(partial.time.back() - partial.time.front(), 1.95);
  }
  for (const double t : {0.3, 0.75, 1.2, 1.66}) {
    EXPECT_NEAR(fundamental_at(model.voices.at(partials[0].voice), t),
                220 * (1 + 0.03 * std::cos(kTau * 5.5 * t)), 0.3);
  }
}

TEST(Partials, TheTrackerAloneFollowsEachHarmonicOfAVibrato) {
  AnalysisOptions options = without_atoms_or_noise();
  options.settings.set(analysis::kVoices, 0);
  const Audio audio = vibrato_note(330, 6);
  const Model model = analyze(audio, options);
  EXPECT_EQ(main_partials(model, 1e-4).size(), 6);
  EXPECT_GT(snr_db(audio, synthesize(model), 0.1), 30);
}

TEST(Partials, TwoCrossingGlidesStayTwoTracks) {
  for (const double rate : {150.0, 400.0, 700.0}) {  // Hz a second
    const auto partials =
        main_partials(partials_of(generate(44100, 1, 2,
                                           [=](double t, std::size_t) {
                                             const double glide = rate * (t * t / 2 - t);
                                             return 0.3 * std::sin(kTau * (1500 * t + glide)) +
                                                    0.25 * std::sin(kTau * (1500 * t - glide));
                                           })),
                      0.01);
    ASSERT_EQ(partials.size(), 2) << rate;
    for (const double t : {0.2, 1.8}) {
      EXPECT_NEAR(hz_at(partials[0], t), 1500 + rate * (t - 1), 1) << rate;
      EXPECT_NEAR(hz_at(partials[1], t), 1500 - rate * (t - 1), 1) << rate;
    }
  }
}

TEST(Partials, AGlideIsOneTrackWithNoSteps) {
  const auto partials = main_partials(partials_of(generate(44100, 1, 2, [](double t, std::size_t) {
    return 0.5 * std::sin(kTau * (700 * t - 45 * t * t));
  })));
  ASSERT_EQ(partials.size(), 1);
  for (int n = 10; n < 190; ++n) EXPECT_NEAR(hz_at(partials[0], n / 100.0), 700 - 0.9 * n, 0.2);
}

TEST(Partials, ACloseBassChordIsResolvedAtEveryRate) {
  const std::array notes{65.41, 82.41, 98.0, 130.81};
  for (const int rate : {8000, 22050, 48000, 192000}) {
    const auto partials =
        main_partials(partials_of(generate(rate, 1, 2, [&](double t, std::size_t) {
          double sum = 0;
          for (const double hz : notes) sum += 0.2 * std::sin(kTau * hz * t);
          return sum;
        })));
    ASSERT_EQ(partials.size(), notes.size()) << rate;
    for (std::size_t n = 0; n < notes.size(); ++n)
      EXPECT_NEAR(hz_at(partials[n], 1), notes[n], 0.02);
  }
}

TEST(Partials, AFinerResolutionSeparatesCloserTones) {
  AnalysisOptions options = without_atoms_or_noise();
  options.settings.set(analysis::kResolution, 3);
  const auto partials = main_partials(analyze(generate(16000, 1, 4,
                                                       [](double t, std::size_t) {
                                                         return 0.3 * (std::sin(kTau * 100 * t) +
                                                                       std::sin(kTau * 104 * t));
                                                       }),
                                              options));
  ASSERT_EQ(partials.size(), 2);
  EXPECT_NEAR(hz_at(partials[0], 2), 100, 0.05);
  EXPECT_NEAR(hz_at(partials[1], 2), 104, 0.05);
}

TEST(Partials, TrebleTonesAndTonesOnBandEdgesStayPartialsInNoise) {
  const std::array notes{310.0, 2480.0, 5000.0, 10000.0, 17000.0};
  Audio audio = generate(44100, 1, 2, [&](double t, std::size_t) {
    double sum = 0;
    for (const double hz : notes) sum += 0.05 * std::sin(kTau * hz * t);
    return sum;
  });
  const Audio tones = audio;
  audio.add(white_noise(44100, 1, 2, 0.01, 1));
  const Model model = analyze(audio);
  const auto partials = main_partials(model, 0.01);
  ASSERT_EQ(partials.size(), notes.size());
  for (std::size_t n = 0; n < notes.size(); ++n) EXPECT_NEAR(hz_at(partials[n], 1), notes[n], 2);
  SynthesisOptions solo;
  solo.layers = {false, true, false, false, false};
  EXPECT_GT(snr_db(tones, synthesize(model, solo), 0.1), 25);
}

TEST(Partials, OneTrackServesChannelsInOppositePhase) {
  const Audio audio = generate(44100, 2, 1, [](double t, std::size_t c) {
    return (c == 0 ? 0.4 : -0.4) * std::sin(kTau * 880 * t);
  });
  const Model model = partials_of(audio);
  EXPECT_EQ(main_partials(model).size(), 1);
  EXPECT_GT(snr_db(audio, synthesize(model), 0.1), 60);
}

TEST(Partials, NoneStartsBeforeItsOnsetAndAHeldToneTakesNoNotice) {
  const Model model = partials_of(generate(44100, 1, 2, [](double t, std::size_t) {
    return 0.2 * std::sin(kTau * 200 * t) + (t < 1 ? 0 : 0.3 * std::sin(kTau * 260 * (t - 1) + 1));
  }));
  const auto partials = main_partials(model);
  ASSERT_EQ(partials.size(), 2);
  EXPECT_GT(partials[0].time.back() - partials[0].time.front(), 1.99);
  EXPECT_NEAR(partials[1].time.front(), 1, 0.001);
  EXPECT_NEAR(model.onsets.at(partials[1].onset).time, 1, 0.001);
}

TEST(Partials, TheRecordingsLevelDoesNotMatter) {
  const Audio loud = vibrato_note(196, 5);
  Audio faint(loud.rate(), 1, loud.length());
  faint.add(loud, 0, 0x1p-15F);
  const Model model = partials_of(faint);
  EXPECT_EQ(main_partials(model).size(), 5);
  EXPECT_GT(snr_db(faint, synthesize(model), 0.1), 30);
}

TEST(Partials, AKickDrumIsNoPartialAndLeavesAHeldToneAlone) {
  const Audio held = tone(44100, 1.5, 523, 0.1);
  Audio audio = generate(44100, 1, 1.5, [](double t, std::size_t) {
    const double age = std::max(t - 0.5, 0.0);
    return 0.6 * std::exp(-age / 0.06) *
           std::sin(kTau * (50 * age + 2 * (1 - std::exp(-age / 0.03))));
  });
  audio.add(held);
  SynthesisOptions solo;
  solo.layers = {false, true, false, false, false};
  EXPECT_GT(snr_db(held, synthesize(partials_of(audio), solo), 0.05), 30);
}

TEST(Partials, ASineThatRisesThreeOctavesInAFifthOfASecondIsOne) {
  const Audio sweep = generate(44100, 1, 0.2, [](double t, std::size_t) {
    return 0.5 * std::sin(kTau * 250 * 0.2 / std::log(8) * (std::pow(8, t / 0.2) - 1));
  });
  const std::vector<Partial> found = main_partials(partials_of(sweep), 0.2);
  ASSERT_EQ(found.size(), 1);
  for (const double time : {0.05, 0.1, 0.15})
    EXPECT_NEAR(hz_at(found[0], time) / (250 * std::pow(8, time / 0.2)), 1, 0.01);
}

TEST(Partials, TheThumpOfAHammerDoesNotBendALowString) {
  const Audio struck = generate(44100, 1, 1, [](double t, std::size_t) {
    const double age = t - 0.1;
    if (age < 0) return 0.0;
    const double string = 0.05 * (std::sin(kTau * 165 * age) + std::sin(kTau * 330 * age));
    return string * std::exp(-age) + 0.3 * std::exp(-age / 0.008) * std::sin(kTau * 240 * age);
  });
  const std::vector<Partial> found = main_partials(partials_of(struck), 0.1);
  ASSERT_EQ(found.size(), 2);
  for (std::size_t h = 1; h <= 2; ++h) {
    for (const float hz : found[h - 1].frequency) EXPECT_NEAR(hz / (165.0 * h), 1, 0.15);
  }
}

TEST(Partials, AVoicesShimmerGivesNoTracksBesideItsHarmonics) {
  const Audio shimmer = white_noise(100, 1, 2.1, 0.04, 3);
  const Audio voice = generate(44100, 1, 2, [&](double t, std::size_t) {
    const auto n = static_cast<std::size_t>(100 * t);
    const double gain = 1 + std::lerp(1.0 * shimmer[0][n], 1.0 * shimmer[0][n + 1], 100 * t - n);
    const double phase = kTau * 420 * t + 2 * std::sin(kTau * 5.5 * t);
    return gain * (0.3 * std::sin(phase) + 0.1 * std::sin(2 * phase) + 0.05 * std::sin(3 * phase));
  });
  EXPECT_EQ(main_partials(partials_of(voice), 1e-6).size(), 3);
}

TEST(Partials, NoiseGivesNoVoicesAndUnderOnePercentOfItsEnergy) {
  for (const unsigned seed : {1U, 2U}) {
    const Audio noise = white_noise(22050, seed, 2, 0.1, seed);
    const Model model = partials_of(noise);
    EXPECT_TRUE(model.voices.empty());
    EXPECT_LT(level_db(synthesize(model)), level_db(noise) - 20);
  }
}

TEST(Partials, AToneAboveTwentyKilohertzIsOne) {
  const Audio audio = tone(96000, 0.5, 30000);
  const Model model = partials_of(audio);
  EXPECT_EQ(main_partials(model).size(), 1);
  EXPECT_GT(snr_db(audio, synthesize(model), 0.05), 50);
}

}  // namespace
}  // namespace partita
