#include <gtest/gtest.h>

#include "libmodel/analysis/peaks/audibility.hpp"
#include "libmodel/analysis/tracking/merging.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using namespace analysis;
using dsp::kTau;
using tracking::Neighbour;

TEST(Peaks, ModulationDoesNotBiasTheEstimate) {
  constexpr int kRate = 8000;
  constexpr double kCentre = 0.032;
  for (const auto& [growth, glide] :
       {std::pair{0.0, 0.0}, {25.0, 0.0}, {0.0, 500.0}, {-20.0, 400.0}}) {
    const Audio frame =
        test::generate(kRate, 1, 2 * kCentre, [=, g = growth, s = glide](double t, std::size_t) {
          const double u = t - kCentre;
          return 0.5 * std::exp(g * u) * std::cos(0.7 + kTau * (1003.3 * u + s * u * u / 2));
        });
    const PeakFinder find = std::get<PeakStage>(peak_estimators()[0].run)(
        {kRate, frame.length(), 1, 20, 3900, 1e-4}, {});
    const std::array channels{frame[0]};
    const Peaks peaks = find(channels);
    const auto top = std::ranges::max_element(peaks.amplitude) - peaks.amplitude.begin();
    EXPECT_NEAR(peaks.frequency.at(top), 1003.3, 0.3);
    EXPECT_NEAR(peaks.amplitude[top], 0.5, 0.005);
    EXPECT_NEAR(peaks.phase[top], 0.7, 0.02);
  }
}

TEST(Peaks, TheInaudibleAndTheCrowdedOutAreDropped) {
  // At 40 Hz the threshold of hearing is raised; 1004 Hz is in the clearance zone of 1000.
  const Peaks peaks{
      {40, 1000, 1004, 1100, 3300}, {3e-4F, 0.1F, 0.02F, 0.02F, 3e-4F}, {0, 0, 0, 0, 0}};
  EXPECT_EQ(peaks::audible(peaks, 1e-4, 10).frequency, (std::vector<float>{1000, 1100, 3300}));
}

TEST(Tracking, MatchFallsToZeroAtEitherLimit) {
  const tracking::Limits limits{30, 0.03, 20, 10};
  EXPECT_DOUBLE_EQ(tracking::match({500, 0}, {500, 0}, limits), 1);
  EXPECT_DOUBLE_EQ(tracking::match({500, 0}, {515, 10}, limits), 0.5);
  EXPECT_DOUBLE_EQ(tracking::match({500, 0}, {500, -10}, limits), 0);
  EXPECT_DOUBLE_EQ(tracking::match({500, 0}, {531, 0}, limits), 0);
  EXPECT_GT(tracking::match({5000, 0}, {5100, 0}, limits), 0);
}

TEST(Tracking, PredictionContinuesAVibrato) {
  const auto hz = [](int n) { return static_cast<float>(1000 + 30 * std::sin(0.4 * n)); };
  std::vector<float> history(30);
  for (int n = 0; n < 30; ++n) history[n] = hz(n);
  EXPECT_NEAR(tracking::predict(history, 4), hz(30), 0.2);
  EXPECT_NEAR(tracking::predict(history, 4, 3), hz(32), 1);
}

TEST(Tracking, ZombiePointsBridgeAShortGapButNotALongOne) {
  for (const std::size_t gap : {2, 3}) {
    PeakFrames frames{0, 0.01, 1, std::vector<Peaks>(20, {{440}, {0.1F}, {0}})};
    std::fill_n(frames.frames.begin() + 8, gap, Peaks{});
    const auto tracks = std::get<TrackingStage>(tracking_estimators()[0].run)(frames, {});
    EXPECT_EQ(tracks.size(), gap == 2 ? 1 : 2);
  }
}

TEST(Merging, NamesTheSixNeighbours) {
  const auto of = [](double start, double end) {
    return tracking::classify(test::steady_partial(2, 4, 440, 1),
                              test::steady_partial(start, end, 440, 1));
  };
  EXPECT_EQ(of(0, 1), Neighbour::kEarlierApart);
  EXPECT_EQ(of(1, 3), Neighbour::kEarlierOverlapping);
  EXPECT_EQ(of(1, 5), Neighbour::kEarlierCovering);
  EXPECT_EQ(of(2.5, 3), Neighbour::kLaterShorter);
  EXPECT_EQ(of(3, 5), Neighbour::kLaterOverlapping);
  EXPECT_EQ(of(5, 6), Neighbour::kLaterApart);
}

TEST(Merging, JoinsAcrossAGapAndAbsorbsADouble) {
  std::vector<Knots> tracks{
      test::steady_partial(0, 1, 440, 0.3F), test::steady_partial(1.05, 2, 441, 0.3F),
      test::steady_partial(0, 1, 600, 0.3F), test::steady_partial(0, 1, 604, 0.1F)};
  tracking::merge(tracks, 0.05, {10, 0.01, 12, 12});
  ASSERT_EQ(tracks.size(), 2);
  EXPECT_EQ(tracks[0].time.front(), 0);
  EXPECT_EQ(tracks[0].time.back(), 2);
  EXPECT_FLOAT_EQ(tracks[1].amplitude[0], 0.4F);
  EXPECT_FLOAT_EQ(tracks[1].frequency[0], (9 * 600 + 604) / 10.0F);
}

}  // namespace
}  // namespace partita
