#include <partita/edit.hpp>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <partita/error.hpp>
#include <partita/transform.hpp>

#include <partita/diff.hpp>
#include "libmodel/model/components.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "tests/libmodel/editing/random_model.hpp"

namespace partita::edit {
namespace {

using test::level_db;
using test::random_model;
using test::snr_db;

Audio waveform(const Model& model) {
  validate(model);
  return synthesize(model, {{.noise = false}, {}});
}

Model with_residual(Model model) {
  model.residual =
      Residual{test::white_noise(model.rate, model.channels, model.seconds(), 0.01, 1), {}};
  return model;
}

Selection where(Range Selection::*condition, Range range) {
  Selection selection;
  selection.*condition = range;
  return selection;
}

double noise_db(const Model& model, double time, double hz) {
  return dsp::power_to_db(NoiseSpectrum(model, std::array{hz}).at(time)[0]);
}

Model harmonic_note(double hz, double seconds, float rolloff) {
  Model model = test::silent_model(seconds);
  for (int k = 1; k <= 6; ++k)
    model.partials.push_back(
        test::steady_partial(0, seconds, k * hz, 0.2F * std::pow(rolloff, k), k));
  return model;
}

TEST(Edit, WhatIsKeptAndWhatIsLeftAddUpToTheWhole) {
  const Model model = with_residual(random_model(1));
  for (const Selection& selection :
       {where(&Selection::time, {0.3, 0.55}), where(&Selection::hz, {500, 2000}),
        where(&Selection::duration, {0.05, 0.2}), where(&Selection::level, {-33, 0})}) {
    Audio sum = waveform(scale(model, selection, 1, 0));
    EXPECT_LT(level_db(sum), level_db(waveform(model)) - 0.3);
    EXPECT_GT(level_db(sum), level_db(waveform(model)) - 20);
    sum.add(waveform(scale(model, selection, 0, 1)));
    EXPECT_GT(snr_db(waveform(model), sum), 50);
  }
}

TEST(Edit, ASelectionInTimeCutsAPartialAndTheNoise) {
  Model model = test::silent_model(1, 2, 16000);
  model.partials.push_back(test::steady_partial(0, 1, 500, 0.5F, 0, 2));
  model.noise = random_model(1).noise;
  const Model cut = scale(model, where(&Selection::time, {0.41, 0.63}), 0, 1);
  EXPECT_EQ(cut.partials.size(), 2U);
  EXPECT_EQ(level_db(waveform(cut).slice(6640, 3360)), -300);
  EXPECT_GT(snr_db(waveform(model).slice(0, 6480), waveform(cut).slice(0, 6480)), 80);
  EXPECT_EQ(noise_db(cut, 0.42, 1000), -300);
  EXPECT_EQ(noise_db(cut, 0.3, 1000), noise_db(model, 0.3, 1000));
}

TEST(Edit, AGainInABandFiltersTheNoiseAndTheResidual) {
  Model model = random_model(1);
  const auto two_tones = [](double high) {
    return test::generate(16000, 2, 1, [=](double t, std::size_t) {
      return std::sin(dsp::kTau * 500 * t) + high * std::sin(dsp::kTau * 3000 * t);
    });
  };
  model.residual = Residual{two_tones(1), {}};
  const Model changed = scale(model, where(&Selection::hz, {2000, 4000}), 0.25, 1);
  EXPECT_NEAR(noise_db(changed, 0.5, 3000) - noise_db(model, 0.5, 3000), -12, 1.5);
  EXPECT_NEAR(noise_db(changed, 0.5, 500) - noise_db(model, 0.5, 500), 0, 1);
  EXPECT_GT(snr_db(two_tones(0.25), changed.residual.value_or(Residual{}).samples, 0.2), 50);
}

TEST(Edit, FilteringSomeOfTheNoiseLeavesTheRestExactlyAsItWas) {
  const Model model = random_model(1);
  Selection selection = where(&Selection::hz, {2000, 4000});
  selection.time = {0.7, 0.8};
  EXPECT_EQ(noise_db(scale(model, selection, 0, 1), 0.31, 3000), noise_db(model, 0.31, 3000));
}

TEST(Edit, AShiftMovesOnlyTheSelection) {
  const Model shifted = shift(harmonic_note(200, 1, 0.8F), where(&Selection::hz, {350, 450}),
                              {.semitones = 12, .seconds = 0.5});
  ASSERT_EQ(shifted.partials.size(), 6U);
  EXPECT_EQ(shifted.length, 66150U);
  const Component moved = partial_component(shifted, 5);
  EXPECT_NEAR(moved.hz, 800, 1e-3);
  EXPECT_EQ(moved.start, 0.5);
  EXPECT_EQ(partial_component(shifted, 1), partial_component(harmonic_note(200, 1, 0.8F), 2));
}

TEST(Edit, ACropIsThatPartOfTheSoundEvenAfterAStretch) {
  for (const double ratio : {1.0, 1.5}) {
    const Model model = timescale(with_residual(random_model(2)), TimeMap(ratio));
    EXPECT_GT(snr_db(waveform(model).slice(3280, 8000), waveform(crop(model, 0.205, 0.705))), 70);
  }
}

TEST(Edit, AReversedModelSoundsBackwards) {
  const Model model = with_residual(random_model(3));
  Audio backwards = waveform(model);
  for (std::size_t c = 0; c < 2; ++c) std::reverse(backwards[c].begin(), backwards[c].end());
  EXPECT_GT(snr_db(backwards, waveform(reverse(model))), 30);
}

RC_GTEST_PROP(Edit, ReversingTwiceChangesNothing, (unsigned seed)) {
  const Model model = with_residual(random_model(seed));
  const Model twice = reverse(reverse(model));
  RC_ASSERT(twice.transients.size() == 2U);
  RC_ASSERT(
      !diff::compare(model, twice, {.cents = 1e-3, .db = 1e-3, .ms = 1e-3, .radians = 1e-3}).any());
}

TEST(Edit, AMixIsTheSumOfItsSounds) {
  const Model a = with_residual(random_model(4));
  const Model b = crop(with_residual(random_model(5)), -0.5, 1);
  Audio sum = waveform(b);
  sum.add(waveform(a));
  const Model mixed = mix(a, b);
  EXPECT_GT(snr_db(sum, waveform(mixed)), 80);
  const auto power = [](const Model& model, double time) {
    return dsp::db_to_power(noise_db(model, time, 1000));
  };
  EXPECT_NEAR(power(mixed, 0.8) / (power(a, 0.8) + power(b, 0.8)), 1, 0.05);
  EXPECT_NEAR(power(mixed, 0.2) / power(a, 0.2), 1, 0.05);
  EXPECT_NEAR(power(mixed, 1.3) / power(b, 1.3), 1, 0.05);
}

TEST(Edit, AMixTakesAMonoModelAtAnotherRate) {
  Model mono = test::silent_model(1);
  mono.residual = Residual{test::tone(44100, 1, 1000), {}};
  const Audio mixed = waveform(mix(test::silent_model(1, 2, 16000), mono));
  const Audio due = test::generate(
      16000, 2, 1, [](double t, std::size_t) { return 0.5 * std::sin(dsp::kTau * 1000 * t); });
  EXPECT_GT(snr_db(due, mixed, 0.05), 60);
  EXPECT_THROW((void)mix(test::silent_model(1, 2), test::silent_model(1, 3)), Error);
}

TEST(Morph, ReturnsItsInputsAtTheEnds) {
  EXPECT_EQ(morph(random_model(1), random_model(2), 0), random_model(1));
  EXPECT_EQ(morph(random_model(1), random_model(2), 1), random_model(2));
}

TEST(Morph, BetweenTwoNotesIsOneHarmonicNote) {
  for (const double amount : {0.01, 0.5, 0.99}) {
    const Model note = morph(harmonic_note(220, 1, 0.9F), harmonic_note(330, 2, 0.4F), amount);
    validate(note);
    EXPECT_NEAR(note.seconds(), 1 + amount, 1e-4);
    ASSERT_EQ(note.partials.size(), 6U);
    for (int k = 1; k <= 6; ++k) {
      EXPECT_NEAR(partial_component(note, k - 1).hz / k, 220 * std::pow(1.5, amount), 0.01);
    }
  }
}

TEST(Morph, BlendsTheRootsOfTheAmplitudesAndOfTheLevels) {
  for (const double amount : {0.01, 0.5, 0.99}) {
    const Model note = morph(harmonic_note(220, 1, 0.9F), harmonic_note(220, 2, 0.4F), amount);
    ASSERT_EQ(note.partials.size(), 6U);
    const auto root = [&](int k) {
      return std::lerp(std::pow(0.9, k / 2.0), std::pow(0.4, k / 2.0), amount);
    };
    double power_a = 0, power_b = 0, blended = 0;
    for (int k = 1; k <= 6; ++k) {
      power_a += std::pow(0.9, 2 * k);
      power_b += std::pow(0.4, 2 * k);
      blended += std::pow(root(k), 4);
    }
    const double to_level = std::lerp(std::pow(power_a, 0.25), std::pow(power_b, 0.25), amount) /
                            std::pow(blended, 0.25);
    // The level is measured on a rendering, whose fades count.
    const double gain = std::sqrt(partial_component(note, 0).peak / 0.2) / root(1);
    EXPECT_NEAR(gain, to_level, 0.01);
    for (int k = 2; k <= 6; ++k)
      EXPECT_NEAR(std::sqrt(partial_component(note, k - 1).peak / 0.2), gain * root(k), 1e-3);
  }
}

TEST(Morph, PairsByLabelWhereBothHaveLabels) {
  std::array models{test::silent_model(1), test::silent_model(1)};
  for (const auto& [side, hz, label] :
       {std::tuple{0, 300, 1}, {0, 707, 2}, {1, 1200, 1}, {1, 707, 2}}) {
    Partial partial = test::steady_partial(0, 1, hz, 0.1F);
    partial.label = label;
    models[side].partials.push_back(partial);
  }
  const Model blend = morph(models[0], models[1], 0.5);
  ASSERT_EQ(blend.partials.size(), 2U);
  EXPECT_NEAR(partial_component(blend, 0).hz, 600, 0.1);
  EXPECT_NEAR(partial_component(blend, 1).hz, 707, 0.1);
}

TEST(Morph, TheNoiseLiesBetweenTheTwo) {
  const Model a = random_model(1);
  const Model blend = morph(a, scale(a, {}, 0.25, 1), 0.5);
  validate(blend);
  EXPECT_NEAR(noise_db(blend, 0.4, 1000) - noise_db(a, 0.4, 1000), 40 * std::log10(0.75), 0.2);
}

TEST(Components, EnergiesAreThoseOfTheRenderedLayers) {
  const Model model = random_model(6);
  for (const Layer layer : {Layer::kTransients, Layer::kPartials, Layer::kAtoms, Layer::kNoise}) {
    Layers alone{false, false, false, false, false};
    includes(alone, layer) = true;
    EXPECT_NEAR(dsp::power_to_db(layer_energy(model, layer)),
                level_db(synthesize(model, {alone, {}})), 0.4)
        << name_of(layer);
  }
}

}  // namespace
}  // namespace partita::edit
