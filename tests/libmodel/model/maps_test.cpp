#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>

#include <partita/error.hpp>
#include <partita/transform.hpp>

#include "libmodel/model/attack_map.hpp"

namespace partita {
namespace {

double any_seconds() { return *rc::gen::inRange(1, 3000) / 1000.0; }

TimeMap any_map() {
  std::vector<TimeMap::Anchor> anchors{{0, 0}};
  for (int n = *rc::gen::inRange(1, 6); n > 0; --n) {
    anchors.push_back(
        {anchors.back().source + any_seconds(), anchors.back().target + any_seconds()});
  }
  return TimeMap(anchors);
}

PitchCurve any_curve() {
  std::vector<PitchCurve::Point> points{{any_seconds(), 1}};
  for (int n = *rc::gen::inRange(0, 5); n > 0; --n) {
    points.push_back({points.back().time + (n % 2) * any_seconds(), 0.5 + any_seconds()});
  }
  return PitchCurve(points);
}

bool near(double a, double b) { return std::abs(a - b) < 1e-6 * (1 + std::abs(a)); }

RC_GTEST_PROP(TimeMap, ToSourceUndoesToTarget, ()) {
  const TimeMap map = any_map();
  const double time = 5 * any_seconds() - 1;
  RC_ASSERT(near(map.to_source(map.to_target(time)), time));
}

RC_GTEST_PROP(Warp, ComposesAsOneAfterTheOther, ()) {
  const Warp first{any_map(), any_curve(), {}};
  const Warp second{any_map(), any_curve(), {}};
  const Warp both = first.then(second);
  const double time = 3 * any_seconds() + 1e-4 * std::sqrt(2.0);  // never on a step
  const double middle = first.time.to_target(time);
  RC_ASSERT(near(both.time.to_target(time), second.time.to_target(middle)));
  RC_ASSERT(near(both.pitch.at(time), first.pitch.at(time) * second.pitch.at(middle)));
}

RC_GTEST_PROP(AttackMap, PutsEachOnsetWhereTheMapDoesAtRatioOne, ()) {
  const TimeMap map(0.1 + 3 * any_seconds());
  std::vector<Onset> onsets{{.time = any_seconds()}};
  for (int n = 0; n < 5; ++n)
    onsets.push_back({.time = onsets.back().time + 0.005 + any_seconds() / 20});
  const TimeMap held = hold_attacks(map, onsets);
  for (const Onset& onset : onsets) {
    RC_ASSERT(near(held.to_target(onset.time), map.to_target(onset.time)));
    RC_ASSERT(near(held.ratio_at(onset.time), 1));
  }
  RC_ASSERT(near(held.to_target(10), map.to_target(10)));
}

TEST(TimeMap, RefusesWhatDoesNotRise) {
  for (const double ratio : {0.0, -1.0, std::nan("")}) EXPECT_THROW(TimeMap{ratio}, UsageError);
  EXPECT_THROW(TimeMap({{1, 1}, {2, 1}}), Error);
  EXPECT_THROW(TimeMap({{2, 1}, {1, 2}}), Error);
}

TEST(TimeMap, ADelayComesAheadOfTheSoundAndIsStretchedByTheNextMap) {
  const TimeMap late({{0, 0.5}, {1, 2.5}});
  EXPECT_EQ(late.without_delay(), TimeMap(2.0));
  EXPECT_EQ(mapped_length(100, 1000, late), 700);
  EXPECT_DOUBLE_EQ(late.then(TimeMap(3.0)).delay(), 1.5);
  EXPECT_DOUBLE_EQ(TimeMap(3.0).then(late).to_target(1), 6.5);
  EXPECT_FALSE(TimeMap({{0, 1}}).is_identity());
  EXPECT_THROW(TimeMap({{0, -1}}), Error);
}

TEST(TimeMap, LengthsRoundToTheNearestSample) {
  EXPECT_EQ(mapped_length(1000, 44100, TimeMap(1.0137)), 1014);
  EXPECT_EQ(mapped_length(3, 44100, TimeMap(1.5)), 4);
  EXPECT_EQ(mapped_length(88200, 44100, TimeMap({{1, 2}, {2, 2.5}})), 110250);
}

TEST(PitchCurve, IsLinearInSemitonesAndLevelBeyondItsPoints) {
  const PitchCurve curve({{1, 1}, {3, 4}, {3, 0.5}});
  EXPECT_DOUBLE_EQ(curve.at(0), 1);
  EXPECT_DOUBLE_EQ(curve.at(2), 2);
  EXPECT_DOUBLE_EQ(curve.at(9), 0.5);
}

}  // namespace
}  // namespace partita
