#include <gtest/gtest.h>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

Model transposed(Model model, double semitones) {
  const auto curve = PitchCurve::from_semitones(semitones);
  return pitch(std::move(model), curve, curve);
}

Model one_tone(double hz) {
  Model model = silent_model(1);
  model.partials.push_back(steady_partial(0, 1, hz, 0.5F, 0.3));
  return model;
}

/// The phase of a note with vibrato, at 200 Hz.
double note_phase(double t) { return kTau * 200 * t + 1.2 * std::sin(kTau * 5 * t); }

Audio note(double ratio) {
  return generate(44100, 1, 1.5 * ratio, [ratio](double t, std::size_t) {
    double sum = 0;
    for (int h = 1; h <= 8; ++h)
      sum += 0.2 / h * std::cos(h * ratio * note_phase(t / ratio) + h * h);
    return sum;
  });
}

// Ratio 1 itself takes a short cut, which would prove nothing about the rules.
TEST(Timescale, ARatioNextToOneChangesNextToNothing) {
  Audio sound = note(1);
  for (int n = 0; n < 2000; ++n)
    sound[0][30000 + n] += 0.5 * std::exp(-n / 200.0) * std::sin(0.4 * n);
  const Model model = analyze(sound);
  ASSERT_FALSE(model.partials.empty() || model.atoms.empty() || model.noise.empty());
  const Model moved = timescale(model, TimeMap(1 + 1e-8));
  ASSERT_NE(moved.atoms.time, model.atoms.time);
  EXPECT_GT(snr_db(synthesize(model), synthesize(moved)), 55);
}

TEST(Transforms, RefuseABrokenModel) {
  Model model = one_tone(440);
  model.partials.knots.amplitude.pop_back();
  EXPECT_THROW((void)timescale(model, TimeMap(2.0)), Error);
  EXPECT_THROW((void)pitch(model, PitchCurve(2.0), {}), Error);
  EXPECT_THROW((void)apply_warp(model, {}), Error);
  EXPECT_THROW((void)synthesize(model), Error);
}

TEST(Timescale, ADelayMovesTheSoundAndItsCuesAndIsNeverLeftToAResidual) {
  Model model = one_tone(440);
  model.metadata.cues.push_back({.time = 0.25});
  model.residual = Residual{Audio(model.rate, model.channels, model.length), {}};
  const TimeMap late({{0, 0.5}, {1, 2.5}});
  const Model moved = timescale(model, late);
  EXPECT_DOUBLE_EQ(moved.seconds(), 2.5);
  EXPECT_DOUBLE_EQ(moved.metadata.cues.at(0).time, 1);
  const Audio wanted = generate(44100, 1, 2.5, [](double t, std::size_t) {
    return t < 0.5 ? 0 : 0.5 * std::cos(kTau * 440 * (t - 0.5) + 0.3);
  });
  EXPECT_GT(snr_db(wanted, synthesize(moved), 0.1), 40);
  model.residual->warp.time = late;
  EXPECT_THROW((void)synthesize(model), Error);
}

TEST(Timescale, ASteadyToneKeepsItsFrequencyAndItsFirstPhase) {
  for (const double ratio : {0.1, 0.75, 1.013, 10.0}) {
    const Audio wanted = generate(44100, 1, ratio, [](double t, std::size_t) {
      return 0.5 * std::cos(0.3 + kTau * 440 * t);
    });
    EXPECT_GT(snr_db(wanted, synthesize(timescale(one_tone(440), TimeMap(ratio)))), 90) << ratio;
  }
}

TEST(Timescale, AVoiceKeepsItsWaveformWhileItsVibratoSlows) {
  const Model model = timescale(analyze(note(1), without_atoms_or_noise()), TimeMap(1.7));
  const auto partials = main_partials(model);
  ASSERT_EQ(partials.size(), 8);
  for (const double t : {0.4, 1.3, 2.2}) {
    Knots knots;
    for (const Partial& partial : partials) append_knot_at(knots, partial, t);
    EXPECT_NEAR(knots.frequency[0], 200 + 6 * std::cos(kTau * 5 * t / 1.7), 0.5);
    // The second difference of h^2 is 2, wherever the period begins.
    for (std::size_t h = 1; h < 7; ++h) {
      EXPECT_NEAR(dsp::wrap(knots.phase[h - 1] - 2 * knots.phase[h] + knots.phase[h + 1]), 2, 0.1);
    }
  }
}

TEST(Timescale, ASteadyHarmonicIgnoresItsVoicesErrors) {
  const Voice flat{{0, 2}, {99.8F, 99.8F}};
  const Voice wavering{{0, 0.5, 1, 1.5, 2}, {100, 100.5F, 99.5F, 100.5F, 100}};
  for (const Voice& voice : {flat, wavering}) {
    Model model = test::silent_model(2);
    Partial harmonic;
    for (int k = 0; k <= 20; ++k) {
      harmonic.time.push_back(0.1 * k);
      harmonic.frequency.push_back(400);
      harmonic.amplitude.push_back(0.5F);
      harmonic.phase.push_back(0);
    }
    harmonic.voice = 0;
    harmonic.harmonic = 4;
    model.partials.push_back(harmonic);
    model.voices = {voice};
    const Audio wanted = test::generate(
        44100, 1, 4, [](double t, std::size_t) { return 0.5 * std::cos(dsp::kTau * 400 * t); });
    EXPECT_GT(test::snr_db(wanted, synthesize(timescale(model, TimeMap(2))), 0.1), 40);
  }
}

TEST(Timescale, AHarmonicThatLeavesItsVoiceKeepsItsOwnPitch) {
  // Steady for a second, and then rising by 800 Hz a second.
  const auto late = [](double t) { return std::max(t - 1, 0.0); };
  const auto turns = [&](double t) { return 400 * t + 400 * dsp::square(late(t)); };
  Partial harmonic;
  for (int k = 0; k <= 15; ++k) {
    harmonic.time.push_back(0.1 * k);
    harmonic.frequency.push_back(400 + 800 * late(0.1 * k));
    harmonic.amplitude.push_back(0.5F);
    harmonic.phase.push_back(dsp::wrap(kTau * turns(0.1 * k)));
  }
  harmonic.voice = 0;
  harmonic.harmonic = 4;
  Model model = silent_model(1.5);
  model.partials.push_back(harmonic);
  model.voices.push_back({{0, 0.5, 1, 1.5}, {100, 100, 100, 100}});
  const Audio wanted = generate(
      44100, 1, 3, [&](double t, std::size_t) { return 0.5 * std::cos(kTau * 2 * turns(t / 2)); });
  EXPECT_GT(snr_db(wanted, synthesize(timescale(model, TimeMap(2))), 0.1), 40);
}

TEST(Timescale, AnAttackMovesWhole) {
  Model model = silent_model(1);
  model.onsets.push_back({.time = 0.4});
  model.transients.push_back({0.4, 0.001F, 0.004F, {2100}, {0.4F}, {1}});
  Partial born;
  const Partial tail = steady_partial(0.4, 0.9, 523, 0.3F, 2);
  for (const double t : {0.4, 0.4025, 0.45, 0.9}) append_knot_at(born, tail, t);
  silence(born, 0);
  born.onset = 0;
  model.partials.push_back(born);
  for (const double ratio : {0.75, 2.5}) {
    const Audio out = synthesize(timescale(model, TimeMap(ratio)));
    const auto head = std::lround(0.4 * ratio * 44100) - 100;
    EXPECT_GT(snr_db(synthesize(model).slice(17640 - 100, 600), out.slice(head, 600)), 60) << ratio;
  }
}

TEST(Timescale, ATrackThatBreaksStillAddsUpToOneTone) {
  Model model = silent_model(1);
  const Partial whole = steady_partial(0, 1, 333, 0.5F);
  Partial first;
  Partial second;
  first.append(whole, 0, 11);
  second.append(whole, 9, whole.size());
  silence(first, 10);
  silence(second, 0);
  model.partials.push_back(second);
  model.partials.push_back(first);
  const Audio wanted = generate(
      44100, 1, 1.37, [](double t, std::size_t) { return 0.5 * std::cos(kTau * 333 * t); });
  EXPECT_GT(snr_db(wanted, synthesize(timescale(model, TimeMap(1.37)))), 80);
}

TEST(Warp, TimescaleAndPitchCommute) {
  const Model model = analyze(note(1), without_atoms_or_noise());
  const Audio one = synthesize(transposed(timescale(model, TimeMap(1.5)), 3));
  const Audio other = synthesize(timescale(transposed(model, 3), TimeMap(1.5)));
  EXPECT_GT(snr_db(one, other), 40);
}

TEST(Pitch, ACurveGivesTheIntegralOfItsFrequency) {
  const PitchCurve octave({{0, 1}, {1, 2}});
  const Audio wanted = generate(44100, 1, 1, [](double t, std::size_t) {
    return 0.5 * std::cos(0.3 + kTau * 300 * (std::exp2(t) - 1) / std::numbers::ln2);
  });
  EXPECT_GT(snr_db(wanted, synthesize(pitch(one_tone(300), octave, octave))), 50);
}

TEST(Pitch, WhatPassesTheNyquistFrequencyIsDropped) {
  Model model = one_tone(15000);
  model.transients.push_back({0.1, 0.001F, 0.004F, {1000, 12000}, {0.4F, 0.3F}, {0, 0}});
  model = transposed(model, 12);
  EXPECT_TRUE(model.partials.empty());
  EXPECT_EQ(model.transients.at(0), (Transient{0.1, 0.001F, 0.004F, {2000}, {0.4F}, {0}}));
}

TEST(Pitch, KeptFormantsStayWhereTheyWere) {
  const auto envelope = [](double hz) {
    return 0.01 + 0.1 * std::exp(-dsp::square((hz - 1500) / 400));
  };
  Model model = silent_model(0.5);
  for (int h = 1; h <= 30; ++h) {
    model.partials.push_back(steady_partial(0, 0.5, 125 * h, envelope(125 * h), h * h));
  }
  const auto moved = main_partials(pitch(model, PitchCurve(1.25), {}), 0);
  ASSERT_EQ(moved.size(), 30);
  for (int h = 3; h <= 18; ++h) {
    // Harmonics that lie further apart must each be stronger, to keep the power.
    const double wanted = envelope(156.25 * h) * std::sqrt(1.25);
    EXPECT_NEAR(dsp::power_to_db(knot_power(moved[h - 1], 5) / dsp::square(wanted)), 0, 1) << h;
  }
}

TEST(Residual, ChainedTransformsComposeAndLeaveTheSamplesAlone) {
  AnalysisOptions options;
  options.keep_residual = true;
  const Audio noise = white_noise(16000, 1, 1, 0.1, 1);
  const Model model =
      timescale(transposed(timescale(analyze(noise, options), TimeMap(2.0)), 12), TimeMap(0.75));
  const Residual residual = model.residual.value_or(Residual{});
  EXPECT_GT(snr_db(noise, residual.samples), 120);
  EXPECT_DOUBLE_EQ(residual.warp.time.to_target(0.5), 0.75);
  EXPECT_DOUBLE_EQ(residual.warp.pitch.at(0.5), 2);
  EXPECT_EQ(synthesize(model).length(), 24000);
}

TEST(Residual, CleanTonesStayPartials) {
  AnalysisOptions options;
  options.keep_residual = true;
  const Audio chord = generate(16000, 1, 2, [](double t, std::size_t) {
    return 0.3 * (std::sin(kTau * 65 * t) + std::sin(kTau * 82 * t));
  });
  EXPECT_EQ(main_partials(timescale(analyze(chord, options), TimeMap(1.5))).size(), 2);
}

TEST(Warp, AVoiceOfTwoPointsFollowsAStepInPitch) {
  Model model = test::silent_model(1);
  model.voices = {{{0, 1}, {200, 200}}};
  const PitchCurve step({{0.5, 1}, {0.5, 2}});
  const Voice moved = pitch(model, step, step).voices.at(0);
  EXPECT_NEAR(fundamental_at(moved, 0.45), 200, 1e-3);
  EXPECT_NEAR(fundamental_at(moved, 0.55), 400, 1e-3);
}

}  // namespace
}  // namespace partita
