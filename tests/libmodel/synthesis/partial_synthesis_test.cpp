#include <gtest/gtest.h>

#include <partita/synthesis.hpp>

#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/synthesis/span_index.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

TEST(PartialSynthesis, TwoKnotsGiveACubicPhaseAndAnAmplitudeLinearInDb) {
  const auto turns = [](double t) { return 0.1 + t * (1000 + t * (30 + t * 1.5)); };
  Partial partial;
  static_cast<Knots&>(partial) = {
      {0, 0.5},
      {1000, 1031.125F},
      {0.5F, 0.05F},
      {static_cast<float>(kTau * 0.1), static_cast<float>(dsp::wrap(kTau * turns(0.5)))},
      {},
      {}};
  Model model = silent_model(0.5);
  model.partials.push_back(partial);
  const Audio wanted = generate(44100, 1, 0.5, [&](double t, std::size_t) {
    return 0.5 * std::pow(0.01, t) * std::cos(kTau * turns(t));
  });
  EXPECT_GT(snr_db(wanted, synthesize(model)), 120);
}

TEST(PartialSynthesis, BlocksOfAnySizeGiveTheSameSound) {
  Model model = silent_model(0.5, 2);
  model.partials.push_back(steady_partial(-0.1, 0.33, 12345.6, 0.3F, 1, 2));
  model.partials.push_back(steady_partial(0.2, 0.9, 77, 0.3F, 2, 2));
  model.transients.push_back({0.1, 0.002F, 0.01F, {900}, {0.2F, 0.1F}, {0, 1}});
  Audio pieced(model.rate, 2, model.length);
  for (const auto& render :
       {synthesis::partial_renderer(model), synthesis::transient_renderer(model)}) {
    for (std::int64_t first = 0, size = 1; first < std::ssize(pieced[0]);
         first += size, size += 37) {
      Audio block(model.rate, 2, size);
      render(block, first);
      pieced.add(block, first);
    }
  }
  EXPECT_GT(snr_db(synthesize(model), pieced), 120);
}

TEST(PartialSynthesis, BandwidthTurnsEnergyIntoNoiseWithoutChangingIt) {
  Partial partial = steady_partial(0, 4, 3000, 0.5F);
  Model plain = silent_model(4);
  plain.partials.push_back(partial);
  partial.bandwidth.assign(partial.size(), 0.75F);
  Model noisy = silent_model(4);
  noisy.partials.push_back(partial);
  Audio rest = synthesize(noisy);
  EXPECT_NEAR(level_db(rest), level_db(synthesize(plain)), 0.3);
  rest.add(synthesize(plain), 0, -0.5F);
  EXPECT_NEAR(level_db(rest), dsp::power_to_db(0.75 * 0.125), 0.3);
}

TEST(PartialSynthesis, WhatLiesAboveTheNyquistFrequencyIsSilent) {
  Model model = silent_model(0.2, 1, 8000);
  model.partials.push_back(steady_partial(0, 0.2, 5000, 0.5F));
  EXPECT_EQ(synthesize(model), Audio(8000, 1, model.length));
}

TEST(SpanIndex, FindsExactlyTheSpansThatOverlap) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> uniform;
  std::vector<SpanIndex::Span> spans(300);
  for (auto& span : spans) {
    span.start = uniform(random);
    span.end = span.start + std::pow(uniform(random), 6);
  }
  const SpanIndex index(spans);
  for (int trial = 0; trial < 100; ++trial) {
    const double start = 1.2 * uniform(random) - 0.1;
    std::vector<std::size_t> wanted;
    for (std::size_t n = 0; n < spans.size(); ++n) {
      if (spans[n].start <= start + 0.02 && spans[n].end >= start) wanted.push_back(n);
    }
    auto got = index.overlapping(start, start + 0.02);
    std::ranges::sort(got);
    EXPECT_EQ(got, wanted);
  }
}

}  // namespace
}  // namespace partita
