#include "libmodel/dsp/spectra.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>
#include <vector>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/pipeline.hpp"

#include "libmodel/dsp/fft.hpp"

namespace partita::dsp {
namespace {

constexpr std::size_t kBins = 1029;  // no whole number of vectors

class Spectra : public testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override {
    hwy::SetSupportedTargetsForTest(GetParam());
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    for (std::size_t k = 0; k < kBins; ++k) {
      a.emplace_back(normal(random), normal(random));
      b.emplace_back(normal(random), normal(random));
      x.push_back(normal(random));
    }
  }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  std::vector<Complex> a, b;
  std::vector<float> x;
};
INSTANTIATE_TEST_SUITE_P(EveryTarget, Spectra,
                         testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& test) { return hwy::TargetName(test.param); });

TEST_P(Spectra, TheRealFftMatchesItsFormulaAndInverts) {
  for (const std::size_t size : {2, 4, 6, 30, 62, 64, 66, 90, 128}) {
    RealFft fft(size);
    std::vector<float> signal;
    for (std::size_t n = 0; n < size; ++n) signal.push_back(x[n % kBins]);
    std::ranges::copy(signal, fft.samples().begin());
    fft.forward();
    for (std::size_t k = 0; k < fft.bins(); ++k) {
      std::complex<double> sum = 0;
      for (std::size_t n = 0; n < size; ++n)
        sum += 1.0 * signal[n] * std::polar(1.0, -kTau * k * n / size);
      ASSERT_LT(std::abs(fft.spectrum()[k] - Complex(sum)), 1e-4) << size << " " << k;
    }
    ASSERT_TRUE(std::ranges::equal(fft.samples(), signal));
    std::ranges::fill(fft.samples(), 0.0F);
    fft.inverse();
    for (std::size_t n = 0; n < size; ++n) ASSERT_NEAR(fft.samples()[n] / size, signal[n], 1e-5);
  }
}

TEST_P(Spectra, SumsAndProductsMatchTheirFormulas) {
  std::vector<float> powers = x, products = x, windowed(kBins);
  std::vector<Complex> cross = b, turned(kBins), scaled(kBins), pushed = a, last = b;
  add_power(powers, a);
  add_product(products, x, powers);
  add_cross(cross, a, b);
  multiply(turned, a, b);
  multiply(scaled, a, x);
  multiply(windowed, x, powers);
  add_momentum(pushed, last, 0.5);
  EXPECT_EQ(last, a);
  for (std::size_t k = 0; k < kBins; ++k) {
    ASSERT_NEAR(powers[k], x[k] + std::norm(a[k]), 1e-5);
    ASSERT_NEAR(products[k], x[k] + x[k] * powers[k], 1e-5);
    ASSERT_NEAR(windowed[k], x[k] * powers[k], 1e-5);
    ASSERT_LT(std::abs(cross[k] - b[k] - a[k] * std::conj(b[k])), 1e-5);
    ASSERT_LT(std::abs(turned[k] - a[k] * b[k]), 1e-5);
    ASSERT_LT(std::abs(scaled[k] - a[k] * x[k]), 1e-5);
    ASSERT_LT(std::abs(pushed[k] - 1.5F * a[k] + 0.5F * b[k]), 1e-5);
  }
}

TEST_P(Spectra, AnglesMatchTheStandardLibraryAtAnyScale) {
  for (std::size_t k = 0; k < kBins; ++k) a[k] *= std::pow(10.0F, k % 61 - 30.0F);
  a[5] = 0;
  std::vector<float> turns(kBins);
  std::vector<Complex> units = a, phasors(kBins);
  to_turns(turns, a);
  normalise(units);
  from_turns(phasors, x);
  for (std::size_t k = 0; k < kBins; ++k) {
    const double angle = std::atan2<double, double>(a[k].imag(), a[k].real());
    ASSERT_NEAR(turns[k], angle / kTau, 1e-7);
    ASSERT_LT(std::abs(units[k] - Complex(std::polar(1.0, angle))), 1e-6);
    ASSERT_LT(std::abs(phasors[k] - Complex(std::polar(1.0, kTau * x[k]))), 1e-6);
  }
}

TEST(Interpolator, ReadsASinusoidBetweenItsSamples) {
  const Interpolator interpolator;
  for (const double share : {0.01, 0.5, 0.85, Interpolator::kBandwidth}) {
    std::vector<float> signal(100);
    for (std::size_t n = 0; n < signal.size(); ++n) signal[n] = std::sin(kPi * share * n);
    for (int step = 0; step < 1000; ++step) {
      const double place = 31 + 0.037 * step;
      ASSERT_NEAR(interpolator.at(signal, place), std::sin(kPi * share * place), 1e-4) << share;
    }
  }
}

TEST(Pipeline, FinishesInOrderWithinItsSlots) {
  std::vector<std::size_t> slots(kPipelineSlots), results;
  run_pipeline(
      500, [&](std::size_t n) { slots[n % kPipelineSlots] = n; },
      [&](std::size_t n) { slots[n % kPipelineSlots] *= 3; },
      [&](std::size_t n) { results.push_back(slots[n % kPipelineSlots]); });
  ASSERT_EQ(results.size(), 500);
  for (std::size_t n = 0; n < results.size(); ++n) ASSERT_EQ(results[n], 3 * n);
}

}  // namespace
}  // namespace partita::dsp
