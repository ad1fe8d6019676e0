#include <partita/diff.hpp>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numeric>

#include <partita/transform.hpp>

#include <partita/edit.hpp>
#include "tests/libmodel/editing/random_model.hpp"

namespace partita::diff {
namespace {

using Kind = Change::Kind;
using test::random_model;

const LayerDifference& layer(const Difference& difference, Layer which) {
  return difference.layers[1 + static_cast<std::size_t>(which)];
}

std::size_t change_count(const Difference& difference) {
  std::size_t count = 0;
  for (const LayerDifference& one : difference.layers) count += one.changes.size();
  return count;
}

Model shuffled(const Model& model, unsigned seed) {
  std::vector<std::size_t> order(model.partials.size());
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::mt19937(seed));
  Model result = model;
  result.partials = {};
  result.atoms = {};
  for (const std::size_t n : order) {
    result.partials.push_back(model.partials.at(n));
    result.atoms.append(model.atoms, n, n + 1);
  }
  std::reverse(result.transients.begin(), result.transients.end());
  return result;
}

void transpose(Model& model, std::size_t partial, double cents) {
  for (auto k = model.partials.offsets[partial]; k < model.partials.offsets[partial + 1]; ++k) {
    model.partials.knots.frequency[k] *= std::exp2(cents / 1200);
  }
}

RC_GTEST_PROP(Diff, AModelEqualsItselfInAnyOrder, (unsigned seed)) {
  const Model model = random_model(seed);
  RC_ASSERT(!compare(model, shuffled(model, seed)).any());
}

RC_GTEST_PROP(Diff, SwappingTheModelsMirrorsTheResult, (unsigned seed, unsigned other)) {
  const Model a = random_model(seed);
  Model b = edit::mix(
      shuffled(a, other),
      edit::scale(random_model(other),
                  {.layers = {}, .time = {}, .hz = {2000, 4000}, .duration = {0, 1}, .level = {}},
                  1, 0));
  b = edit::scale(std::move(b),
                  {.layers = {}, .time = {0.3, 0.6}, .hz = {}, .duration = {}, .level = {}}, 0.5,
                  1);
  transpose(b, other % 20, 30);
  const Difference forward = compare(a, b, {.global = false});
  const Difference backward = compare(b, a, {.global = false});
  RC_ASSERT(forward.any());
  for (std::size_t n = 0; n < forward.layers.size(); ++n) {
    const LayerDifference& x = forward.layers[n];
    const LayerDifference& y = backward.layers[n];
    RC_ASSERT(x.count(Kind::kAdded) == y.count(Kind::kRemoved));
    RC_ASSERT(x.count(Kind::kRemoved) == y.count(Kind::kAdded));
    RC_ASSERT(x.count(Kind::kChanged) == y.count(Kind::kChanged));
    RC_ASSERT(std::ranges::is_sorted(x.changes, std::greater{},
                                     [](const Change& change) { return change.place.energy; }));
    double balance = 0;
    for (const auto* side : {&x, &y}) {
      for (const Change& change : side->changes)
        balance += change.by.cents + change.by.db + change.by.start_ms;
    }
    RC_ASSERT(std::abs(balance) < 1e-6);
  }
}

TEST(Diff, OnePartialRaisedByTenCentsIsReportedAsJustThat) {
  const Model a = random_model(1);
  Model b = a;
  transpose(b, 7, 10);
  const Difference difference = compare(a, shuffled(b, 2));
  EXPECT_FALSE(difference.global.any());
  ASSERT_EQ(change_count(difference), 1U);
  const Change& change = layer(difference, Layer::kPartials).changes.at(0);
  EXPECT_EQ(change.index_a, 7U);
  EXPECT_NEAR(change.by.cents, 10, 1e-3);
  EXPECT_EQ(change.by.db, 0);
  EXPECT_EQ(change.by.start_ms, 0);
  EXPECT_FALSE(compare(a, b, {.cents = 11}).any());
  EXPECT_FALSE(compare(a, b, {.floor_db = -20}).any());
}

TEST(Diff, EachLayerReportsItsOwnChangeAndItsPlace) {
  Model a = random_model(3);
  a.residual = Residual{test::white_noise(16000, 2, 1, 0.01, 1), {}};
  Model b = a;
  b.transients[1].time += 0.002;
  b.atoms.amplitude[8] *= 2;
  b.atoms.amplitude[9] *= 2;
  b.partials.knots.phase[0] += 1;
  b.noise.gain[50] *= 2;
  b.noise.gain[51] *= 2;
  for (std::size_t n = 12800; n < 13120; ++n) b.residual->samples[0][n] *= -1;
  const Difference difference = compare(a, b);
  ASSERT_EQ(change_count(difference), 5U);
  EXPECT_NEAR(layer(difference, Layer::kTransients).changes.at(0).by.start_ms, 2, 1e-6);
  EXPECT_NEAR(layer(difference, Layer::kAtoms).changes.at(0).by.db, 6.02, 0.01);
  EXPECT_NEAR(layer(difference, Layer::kPartials).changes.at(0).by.radians, 1, 1e-5);
  const Change& noise = layer(difference, Layer::kNoise).changes.at(0);
  EXPECT_NEAR(noise.by.db, 6.02, 0.01);
  EXPECT_NEAR(noise.place.start, 0.49, 1e-9);
  EXPECT_NEAR(layer(difference, Layer::kResidual).changes.at(0).place.start, 0.8, 1e-9);
}

TEST(Diff, MoreKnotsOnTheSamePathAreNoChange) {
  Model a = test::silent_model(1);
  a.partials.push_back(test::steady_partial(0, 1, 440, 0.5F));
  Model b = test::silent_model(1);
  Partial sparse;
  for (const double time : {0.0, 0.333, 1.0}) append_knot_at(sparse, a.partials.at(0), time);
  b.partials.push_back(sparse);
  EXPECT_FALSE(compare(a, b).any());
}

TEST(Diff, FindsAGlobalChangeWithoutProvenance) {
  for (const auto& [ratio, semitones] :
       {std::pair{1.5, 3.0}, {0.4, -7.25}, {1.0, 0.05}, {1.01, 0.0}, {8.0, 12.0}}) {
    const Model a = random_model(4);
    const auto curve = PitchCurve::from_semitones(semitones);
    Model b = pitch(timescale(a, TimeMap(ratio)), curve, curve);
    b.provenance = {};
    const Difference difference = compare(a, b);
    EXPECT_EQ(difference.global, (GlobalChange{ratio, 0, semitones, 0}))
        << ratio << ' ' << difference.global.ratio << ' ' << difference.global.semitones;
    EXPECT_EQ(change_count(difference), 0U) << ratio;
  }
}

TEST(Diff, FindsADelayAndAGainAndWhatIsLeftBeyondThem) {
  const Model a = random_model(5);
  Model b = edit::scale(edit::crop(a, -0.25, 1), {}, 0.5, 1);
  transpose(b, 3, -20);
  const Difference difference = compare(a, b);
  EXPECT_NEAR(difference.global.delay, 0.25, 1e-6);
  EXPECT_NEAR(difference.global.db, -6.02, 0.01);
  ASSERT_EQ(change_count(difference), 1U);
  EXPECT_NEAR(layer(difference, Layer::kPartials).changes.at(0).by.cents, -20, 1e-3);
}

TEST(Diff, UnrelatedModelsHaveNoGlobalChange) {
  for (unsigned seed = 0; seed < 5; ++seed)
    EXPECT_FALSE(compare(random_model(seed), random_model(seed + 9)).global.any());
}

}  // namespace
}  // namespace partita::diff
