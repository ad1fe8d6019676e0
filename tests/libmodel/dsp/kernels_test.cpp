#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/decimation.hpp"
#include "libmodel/dsp/linear_prediction.hpp"
#include "libmodel/dsp/octaves.hpp"
#include "libmodel/dsp/oscillator.hpp"
#include "libmodel/dsp/peak_search.hpp"
#include "libmodel/dsp/tridiagonal.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/targets.hpp"

namespace partita::dsp {
namespace {

constexpr Chirp kChirp{0.37, 0.4123, 2e-7, -3e-11, 0.8, -1e-4, -2e-4};

std::complex<double> direct(double n) {
  const Chirp& c = kChirp;
  return std::polar((c.amplitude + c.slope * n) * std::exp(c.growth * n),
                    kTau * (c.p0 + c.p1 * n + c.p2 * n * n + c.p3 * n * n * n));
}

TEST(Oscillator, MatchesItsFormulaOnEveryTarget) {
  test::on_each_target([] {
    for (const std::size_t count : {0, 1, 15, 17, 3001}) {
      std::vector<float> out(count, 0.25F);
      add_chirp(out, kChirp);
      for (std::size_t n = 0; n < count; ++n)
        ASSERT_NEAR(out[n], 0.25 + direct(n).real(), 2e-6) << n;
    }
  });
}

TEST(Octaves, MergingPutsEachToneIntoEveryOctaveThatHoldsItOnEveryTarget) {
  static constexpr std::array kTones{14000.0, 7000.0, 3500.0, 150.0};  // Hz, one for each octave
  test::on_each_target([] {
    Octaves sound(44100, 1, -1001, 9002);
    ASSERT_EQ(sound.size(), kTones.size());
    const auto tone = [&](std::size_t octave, std::size_t n, double hz) {
      return std::cos(kTau * hz * (sound[octave].first + static_cast<Sample>(n)) /
                      sound.rate(octave));
    };
    for (std::size_t octave = 0; octave < sound.size(); ++octave) {
      EXPECT_EQ(sound.lowest_with(kTones[octave]), octave);
      for (std::size_t n = 0; n < sound[octave].audio.length(); ++n)
        sound[octave].audio[0][n] = tone(octave, n, kTones[octave]);
    }
    sound.merge();
    for (std::size_t n = 0; n < sound[0].audio.length(); ++n) {
      double wanted = 0;
      for (const double hz : kTones) wanted += tone(0, n, hz);
      ASSERT_NEAR(sound[0].audio[0][n], wanted, 1e-3) << n;
    }

    sound.clear();
    for (std::size_t n = 0; n < sound[0].audio.length(); ++n)
      sound[0].audio[0][n] = tone(0, n, 1900) + tone(0, n, 3600) + tone(0, n, 15000);
    sound.merge();
    for (std::size_t n = 40; n + 40 < sound[3].audio.length(); ++n)
      ASSERT_NEAR(sound[3].audio[0][n], tone(3, n, 1900), 1e-3) << n;
  });
}

TEST(Vectors, WeighsAsItsFormulaOnEveryTarget) {
  const Audio x = test::white_noise(50, 1, 1, 1, 1);
  const std::vector<Weights> weights{{3, std::vector(16, 0.5F)}, {39, std::vector(11, -2.0F)}, {}};
  test::on_each_target([&] {
    std::array<float, 3> sums{1, 1, 1};
    weigh(x[0], weights, sums);
    EXPECT_NEAR(sums[0], 0.5 * std::reduce(x[0].begin() + 3, x[0].begin() + 19), 1e-5);
    EXPECT_NEAR(sums[1], -2 * std::reduce(x[0].begin() + 39, x[0].end()), 1e-5);
    EXPECT_EQ(sums[2], 0);
  });
}

TEST(Oscillator, CorrelatesAsItsFormulaOnEveryTarget) {
  const Audio x = test::white_noise(2501, 1, 1, 1, 1);
  Moments wanted;
  for (std::size_t n = 0; n < x.length(); ++n) {
    const auto term = static_cast<double>(x[0][n]) * std::conj(direct(n));
    wanted.plain += term;
    wanted.weighted += static_cast<double>(n) * term;
  }
  test::on_each_target([&] {
    const Moments got = correlate(x[0], kChirp);
    EXPECT_LT(std::abs(got.plain - wanted.plain), 1e-4);
    EXPECT_LT(std::abs(got.weighted - wanted.weighted), 0.1);
  });
}

TEST(Vectors, MatchTheirFormulasOnEveryTarget) {
  const Audio x = test::white_noise(101, 2, 1, 1, 2);
  const std::vector<double> wide_a(x[0].begin(), x[0].end());
  const std::vector<double> wide_b(x[1].begin(), x[1].end());
  double cross = 0;
  double squares = 0;
  for (std::size_t n = 0; n < x.length(); ++n) {
    cross += wide_a[n] * wide_b[n];
    squares += square(wide_a[n]) + square(wide_b[n]);
  }
  test::on_each_target([&] {
    EXPECT_NEAR(dot(x[0], x[1]), cross, 1e-4);
    EXPECT_NEAR(dot(wide_a, wide_b), cross, 1e-12);
    EXPECT_NEAR(products(x[0], x[1]).cross, cross, 1e-4);
    EXPECT_NEAR(products(x[0], x[1]).squares, squares, 1e-3);
    std::array<float, 7> filtered{};
    filter_every(3, x[0], x[1].first(32), filtered);
    for (std::size_t n = 0; n < filtered.size(); ++n) {
      EXPECT_NEAR(filtered[n],
                  dot(std::span(wide_a).subspan(3 * n, 32), std::span(wide_b).first(32)), 1e-4);
    }
    Audio y = x;
    const Products written = lattice_step(y[0], y[1], 0.5F);
    const Products read = products(y[0].first(100), y[1].first(100));
    EXPECT_NEAR(written.cross, read.cross, 1e-3);
    EXPECT_NEAR(written.squares, read.squares, 1e-3);
    add_scaled(y[0], x[1], 2);
    for (std::size_t n = 0; n + 1 < x.length(); ++n) {
      EXPECT_NEAR(y[0][n], wide_a[n + 1] - 0.5 * wide_b[n + 1] + 2 * wide_b[n], 1e-5);
      EXPECT_NEAR(y[1][n], wide_b[n] - 0.5 * wide_a[n], 1e-5);
    }
  });
}

TEST(Vectors, RankAsASortDoesOnEveryTarget) {
  const Audio x = test::white_noise(24, kRankedColumns, 1, 1, 5);
  std::vector<std::array<float, kRankedColumns>> rows(x.length());
  std::array<float, kRankedColumns> wanted{};
  for (std::size_t c = 0; c < kRankedColumns; ++c) {
    std::vector<float> column(x[c].begin(), x[c].end());
    for (std::size_t n = 0; n < rows.size(); ++n) rows[n][c] = column[n];
    std::ranges::sort(column);
    wanted[c] = column[kRankedLowest - 1];
  }
  test::on_each_target([&] {
    std::array<float, kRankedColumns> found{};
    ranked(rows, found);
    EXPECT_EQ(found, wanted);
  });
}

TEST(PeakSearch, MatchesASortedMedianOnEveryTarget) {
  const Audio x = test::white_noise(1003, 1, 1, 1, 3);
  std::vector<float> power(x.length());
  std::ranges::transform(x[0], power.begin(), square<float>);
  std::vector<std::size_t> wanted;
  for (std::size_t k = 1; k + 1 < power.size(); ++k) {
    const auto from = power.begin() + std::clamp<std::ptrdiff_t>(k - 32, 0, std::ssize(power) - 64);
    std::vector<float> around(from, from + 64);
    std::ranges::sort(around);
    if (power[k] > std::max({power[k - 1], power[k + 1], 4 * around[32], 2.0F}))
      wanted.push_back(k);
  }
  ASSERT_GT(wanted.size(), 20);
  test::on_each_target([&] {
    EXPECT_EQ(prominent_bins(power, {1, power.size() - 1, 2, 4}), wanted);
  });
}

TEST(LinearPrediction, ContinuesAChord) {
  const Audio chord = test::generate(8000, 1, 0.25, [](double t, std::size_t) {
    return std::sin(kTau * 440 * t) + 0.5 * std::sin(kTau * 1234 * t + 1);
  });
  Audio continued = chord;
  extrapolate(continued[0], 1500, burg(chord[0].first(1500), 128));
  EXPECT_GT(test::snr_db(chord.slice(1500, 500), continued.slice(1500, 500)), 40);
}

TEST(Decimation, KeepsTheBandInPlaceAndRemovesWhatWouldAlias) {
  Audio mixed = test::tone(8000, 1, 450);
  mixed.add(test::tone(8000, 1, 560));
  const Audio lowered(1000, {decimate(mixed[0], 8)});
  EXPECT_GT(test::snr_db(test::tone(1000, 1, 450), lowered, 0.1), 65);
}

TEST(Tridiagonal, SolvesWithAPinnedUnknown) {
  Tridiagonal system(3, 1);
  system.diagonal = {2, 3, 9};
  system.beside = {1, 5, 0};
  system.right(0, 0) = 4;
  system.right(1, 0) = 7;
  system.right(2, 0) = 8;
  system.pin(2);
  system.solve();
  EXPECT_NEAR(system.right(0, 0), 1, 1e-12);
  EXPECT_NEAR(system.right(1, 0), 2, 1e-12);
  EXPECT_EQ(system.right(2, 0), 0);
}

}  // namespace
}  // namespace partita::dsp
