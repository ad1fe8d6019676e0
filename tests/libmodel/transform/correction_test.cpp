// What a warp does beyond moving each part: levels, leftovers, slurs and long stretches.
#include "libmodel/transform/correction.hpp"

#include <gtest/gtest.h>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "libmodel/hearing/level.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

constexpr int kLowRate = 8000;

double db_around(const Audio& audio, double time, double seconds) {
  return dsp::power_to_db(hearing::mean_square(audio,
                                               std::llround((time - seconds / 2) * audio.rate()),
                                               std::llround((time + seconds / 2) * audio.rate())));
}

/// Overlapping atoms within one auditory band, whose sum swells and fades by chance.
Model band_of_atoms(double seconds, unsigned seed) {
  Model model = silent_model(seconds, 1, kLowRate);
  std::mt19937 random(seed);
  std::uniform_real_distribution<float> share(0, 1);
  for (int n = 0; n < 300 * seconds; ++n) {
    model.atoms.append({{seconds * share(random)},
                        {0.05F},
                        {1500 + 100 * share(random)},
                        {0.05F},
                        {6.28F * share(random)}},
                       0, 1);
  }
  return model;
}

// Four seconds cross the boundary between two spans.
TEST(Correction, MakesTheLevelFollowTheSources) {
  const Model model = band_of_atoms(4, 1);
  const Audio source = synthesize(model);
  for (const Warp& warp :
       {Warp{TimeMap(1.4), {}, {}}, Warp{{}, PitchCurve(1.3), PitchCurve(1.3)}}) {
    const double ratio = warp.time.ratio_at(0);
    const auto error_db = [&](const Settings& settings) {
      const Audio out = synthesize(apply_warp(model, warp, settings));
      double sum = 0;
      for (int n = 5; n < 95; ++n) {
        sum += dsp::square(db_around(out, 0.04 * n * ratio, 0.04 * ratio) -
                           db_around(source, 0.04 * n, 0.04));
      }
      return std::sqrt(sum / 90);
    };
    EXPECT_LT(error_db({}), 0.5 * error_db(transform::uncorrected())) << ratio;
  }
}

TEST(Correction, LeavesCleanTonesThatBeatAsTheyAre) {
  Model model = band_of_atoms(1, 2);
  for (const double hz : {200.0, 209.0}) model.partials.push_back(steady_partial(0, 1, hz, 0.3F));
  const Model stretched = timescale(model, TimeMap(1.5));
  const Knots& knots = stretched.partials.knots;
  for (std::size_t k = 0; k < knots.size(); ++k) {
    if (knots.time[k] > 0.2 && knots.time[k] < 1.3) {
      EXPECT_NEAR(knots.amplitude[k], 0.3, 1e-5);
    }
  }
}

TEST(Correction, KeepsAToneLevelUpToTheCutsAtItsEnds) {
  Model model = silent_model(0.5, 1, kLowRate);
  for (int n = 0; n <= 13; ++n) {
    const double time = 0.04 * n;
    const auto phase = static_cast<float>(dsp::wrap(kTau * 443 * time));
    model.atoms.append({{time}, {0.08F}, {443}, {0.5F}, {phase}}, 0, 1);
  }
  const double wanted = db_around(synthesize(model), 0.25, 0.1);
  for (const double ratio : {0.7, 1.3, 1.5, 2.0}) {
    const Audio out = synthesize(timescale(model, TimeMap(ratio)));
    for (const double away : {0.01, 0.03, 0.05}) {
      for (const double time : {away, out.seconds() - away})
        EXPECT_NEAR(db_around(out, time, 0.02), wanted, 0.5) << ratio << " at " << time;
    }
  }
}

TEST(Correction, BringsAToneToRestAtItsEndWithoutAPeak) {
  Model model = band_of_atoms(0.01, 2);
  model.length = kLowRate / 2 + 1;
  model.partials.push_back(steady_partial(0, 0.6, 440, 0.5F, -dsp::kPi / 2));
  ASSERT_NEAR(synthesize(model)[0].back(), 0, 1e-3);
  for (const double ratio : {0.751, 1.301, 1.501}) {
    const Audio out = synthesize(timescale(model, TimeMap(ratio)));
    EXPECT_NEAR(out[0].back(), 0, 1e-3) << ratio;
    for (const float sample : out[0].last(100)) ASSERT_LT(std::abs(sample), 0.52) << ratio;
  }
}

TEST(Correction, ItsRoundsAreCheckedAndRecorded) {
  const Model model = band_of_atoms(0.2, 3);
  const Settings two = Settings().set(transform::kRounds, 2);
  EXPECT_EQ(transform::settings_of(apply_warp(model, {TimeMap(2.0), {}, {}}, two)), two);
  EXPECT_EQ(transform::settings_of(model), transform::uncorrected());
  EXPECT_THROW(
      (void)apply_warp(model, {TimeMap(2.0), {}, {}}, Settings().set(transform::kRounds, -1)),
      UsageError);
}

TEST(Leftovers, BeatAgainstTheirPartialAsSlowlyAsTheyAreStretched) {
  Model model = silent_model(1, 1, kLowRate);
  model.partials.push_back(steady_partial(0, 1, 500, 0.5F));
  model.atoms = {{0.5}, {0.1F}, {508}, {0.1F}, {1}};
  for (const double ratio : {2.0, 20.0}) {
    const Audio wanted = generate(kLowRate, 1, ratio, [ratio](double t, std::size_t) {
      const double age = t / ratio - 0.5;
      const double window = std::abs(age) < 0.05 ? dsp::square(std::cos(dsp::kPi * age / 0.1)) : 0;
      return 0.5 * std::cos(kTau * 500 * t) +
             0.1 * window * std::cos(1 + kTau * (500 * t + 8 * age));
    });
    EXPECT_GT(snr_db(wanted, synthesize(apply_warp(model, {TimeMap(ratio), {}, {}},
                                                   transform::uncorrected()))),
              55)
        << ratio;
  }
}

TEST(Voices, ASlurredNoteTakesOverThePhaseOfTheOneBefore) {
  Model model = silent_model(1, 1, kLowRate);
  for (const int note : {0, 1}) {
    Partial partial =
        steady_partial(0.45 * note, 0.5 + 0.5 * note, 303, 0.5F, kTau * 303 * 0.45 * note);
    silence(partial, note == 0 ? partial.size() - 1 : 0);
    partial.voice = note;
    partial.harmonic = 1;
    model.partials.push_back(partial);
    model.voices.push_back({{partial.time.front(), partial.time.back()}, {303, 303}});
  }
  const Audio wanted = generate(
      kLowRate, 1, 1.5, [](double t, std::size_t) { return 0.5 * std::cos(kTau * 303 * t); });
  EXPECT_GT(snr_db(wanted, synthesize(timescale(model, TimeMap(1.5)))), 60);
}

TEST(Voices, AStiffOrMistunedHarmonicKeepsItsFrequency) {
  for (const bool stiff : {true, false}) {
    const double hz = stiff ? 500 * std::sqrt(1.005 / 1.0002) : 506;
    Model model = silent_model(1, 1, kLowRate);
    Partial partial = steady_partial(0, 1, hz, 0.5F);
    partial.voice = 0;
    partial.harmonic = 5;
    model.partials.push_back(partial);
    model.voices.push_back({{0, 1}, {100, 100}, 1, stiff ? 2e-4F : 0});
    const Audio wanted = generate(
        kLowRate, 1, 2, [hz](double t, std::size_t) { return 0.5 * std::cos(kTau * hz * t); });
    EXPECT_GT(snr_db(wanted, synthesize(timescale(model, TimeMap(2.0)))), 50) << stiff;
  }
}

TEST(LongStretch, TurnsTheAtomsOfNoiseIntoNoiseOfTheSameLevel) {
  const Audio source = white_noise(kLowRate, 1, 0.5, 0.1, 4);
  const Model model = analyze(source);
  ASSERT_GT(model.atoms.size(), 500);
  const Model slow = timescale(model, TimeMap(10.0));
  EXPECT_NEAR(level_db(synthesize(slow, {{.atoms = false}, {}}), 0.5), level_db(source), 0.7);
}

}  // namespace
}  // namespace partita
