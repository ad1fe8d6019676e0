// Models that are longer than one step of a transform.
#include <gtest/gtest.h>

#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/transform/correction.hpp"
#include "tests/support/long_model.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using namespace test;
using dsp::kTau;

constexpr int kCheapRate = 2000;

Model silence_of(double seconds) {
  Model model;
  model.rate = kCheapRate;
  model.length = seconds * kCheapRate;
  return model;
}

/// A steady cosine, cut into rows of 40 s that each belong to a voice.
Model cut_drone(double hz) {
  Model model = silence_of(120);
  for (int row = 0; row < 3; ++row) {
    Partial partial{{}, kNone, row, 1};
    for (int k = 400 * row; k <= 400 * (row + 1); ++k) {
      const auto phase = static_cast<float>(dsp::wrap(kTau * hz * k / 10));
      partial.append({{k / 10.0}, {static_cast<float>(hz)}, {0.5F}, {phase}, {}, {}}, 0, 1);
    }
    model.partials.push_back(partial);
    model.voices.push_back({{40.0 * row, 40.0 * (row + 1)}, {100.25F, 100.25F}});
  }
  return model;
}

Audio cosine(double hz, double seconds) {
  return generate(kCheapRate, 1, seconds,
                  [=](double t, std::size_t) { return 0.5 * std::cos(kTau * hz * t); });
}

TEST(Sliding, EveryRowIsWarpedOnceAndKeepsItsReferences) {
  const Model model = long_model(160, 1);
  for (const double ratio : {0.01, 0.8, 2.0}) {
    const Model moved = apply_warp(model, {TimeMap(ratio), {}, {}}, transform::uncorrected());
    validate(moved);
    EXPECT_EQ(moved.transients.size(), model.transients.size());
    EXPECT_EQ(moved.noise.gain, model.noise.gain);
    EXPECT_TRUE(std::ranges::is_permutation(moved.partials.onset, model.partials.onset));
    EXPECT_TRUE(std::ranges::is_permutation(moved.partials.voice, model.partials.voice));
    auto before = model.atoms.amplitude, after = moved.atoms.amplitude;
    std::ranges::sort(before);
    std::ranges::sort(after);
    EXPECT_TRUE(before == after) << ratio;
  }
}

TEST(Sliding, ACutDroneStaysOneToneThroughTwoTransforms) {
  const Model moved =
      pitch(timescale(cut_drone(100.25), TimeMap(1.37)), PitchCurve(1.5), PitchCurve(1.5));
  EXPECT_EQ(continuations(moved.partials).size(), 2);
  EXPECT_GT(snr_db(cosine(150.375, 120 * 1.37), synthesize(moved)), 50);
}

TEST(Sliding, TheCorrectionDoesNotPartTheRowsOfADrone) {
  Model model = cut_drone(100.25);
  model.atoms = long_model(120, 2).atoms;
  const Model moved =
      apply_warp(model, {TimeMap(1.3), {}, {}}, Settings().set(transform::kRounds, 1));
  EXPECT_NE(moved.partials.knots.amplitude[400], 0.5F);
  EXPECT_EQ(continuations(moved.partials).size(), 2);
}

TEST(Sliding, AToneOfAtomsKeepsItsLevelAcrossSteps) {
  Model model = silence_of(110);
  for (int n = 0; n <= 2200; ++n) {
    const auto phase = static_cast<float>(dsp::wrap(kTau * 203 * 0.05 * n));
    model.atoms.append({{0.05 * n}, {0.1F}, {203}, {0.5F}, {phase}}, 0, 1);
  }
  const Audio sound =
      synthesize(apply_warp(model, {TimeMap(1.31), {}, {}}, transform::uncorrected()));
  for (std::size_t first = 0; first + 40 < sound.length(); first += 40)
    ASSERT_GT(std::ranges::max(sound[0].subspan(first, 40)), 0.47) << first;
}

TEST(Sliding, FormantsAreKeptToTheEnd) {
  Model model = silence_of(110);
  for (int n = 0; n < 110; ++n) {
    for (int h = 1; h < 9; ++h) {
      const float hz = 100.0F * h, level = 0.3F / (h * h);
      model.partials.push_back({{{1.0 * n, n + 0.8}, {hz, hz}, {level, level}, {0, 0}, {}, {}}});
    }
  }
  const Model moved = pitch(model, PitchCurve(1.2), PitchCurve());
  std::vector<float> thirds;
  for (std::size_t p = 0; p < moved.partials.size(); ++p) {
    const Partial partial = moved.partials.at(p);
    if (std::abs(partial.frequency[0] - 360) < 1) thirds.push_back(partial.amplitude.back());
  }
  ASSERT_EQ(thirds.size(), 110);
  // The envelope falls, so a harmonic that moves up gets weaker. One without a gain would not.
  EXPECT_LT(std::ranges::max(thirds), 0.999 * 0.3 / 9);
}

TEST(Sliding, AResidualTakesInTheAtomsAndLeavesACleanDroneWhole) {
  Model model = cut_drone(100.25);
  model.atoms.append({{100}, {0.1F}, {700}, {0.001F}, {0}}, 0, 1);
  const Audio atom = synthesize(model, {{.partials = false}, {}});
  model.residual = Residual{Audio(kCheapRate, 1, model.length), {}};
  const Model moved = timescale(model, TimeMap(1.5));
  EXPECT_EQ(moved.partials.size(), 3);
  EXPECT_EQ(std::ranges::count(moved.partials.in_residual, 1), 0);
  EXPECT_EQ(moved.atoms.size(), 1);
  EXPECT_TRUE(moved.residual->includes_layers);
  EXPECT_GT(snr_db(atom, moved.residual->samples), 100);
}

}  // namespace
}  // namespace partita
