#include "libmodel/analysis/rounding.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "tests/support/signals.hpp"

namespace partita::analysis {
namespace {

Model analysed(const Audio& audio, int bits) {
  AnalysisOptions options;
  options.settings.set(kRoundingBits, bits);
  return analyze(audio, options);
}

bool is_in_64ths(float value) { return 64 * value == std::round(64 * value); }

TEST(Rounding, LeavesFewBitsAndBarelyChangesTheSound) {
  Audio audio = test::white_noise(16000, 2, 0.5, 0.02, 3);
  audio.add(test::generate(16000, 2, 0.5, [](double t, std::size_t c) {
    return 0.3 * std::sin(dsp::kTau * 523 * t + c);
  }));
  const Model full = analysed(audio, kAllBits);
  ASSERT_GT(full.atoms.size(), 20);
  EXPECT_LT(std::ranges::count_if(full.atoms.phase, is_in_64ths), full.atoms.size() / 10);

  Model rounded = full;
  round_values(rounded.atoms, 0, 8);
  round_values(rounded.noise, 8);
  validate(rounded);
  EXPECT_GT(std::ranges::count_if(rounded.atoms.phase, is_in_64ths),
            rounded.atoms.size() * 19 / 10);
  for (const Layers layers : {Layers{false, false, true, false}, {false, false, false, true}}) {
    EXPECT_GT(test::snr_db(synthesize(full, {layers, {}}), synthesize(rounded, {layers, {}})), 36);
  }
}

TEST(Rounding, GivesACleanToneTheBitsThatItNeeds) {
  const Audio tone = test::tone(16000, 1, 523);
  const SynthesisOptions partials{{false, true, false, false}, {}};
  const double full = test::snr_db(tone, synthesize(analysed(tone, kAllBits), partials), 0.2);
  EXPECT_GT(full, 70);
  EXPECT_GT(test::snr_db(tone, synthesize(analysed(tone, 8), partials), 0.2),
            std::min(full, 90.0) - 1);
}

TEST(Rounding, KeepsAReflectionInsideTheUnitCircle) {
  Noise noise;
  noise.reflection = {0.99999F, -0.9995F, 0.3F};
  round_values(noise, 8);
  EXPECT_NEAR(1 - noise.reflection[0], 1e-5, 2e-7);
  EXPECT_NEAR(1 + noise.reflection[1], 5e-4, 2e-6);
  EXPECT_EQ(noise.reflection[2], 154.0F / 512);
}

}  // namespace
}  // namespace partita::analysis
