// What Röbel (2003) and Ottosen and Dörfler (2017) promise of their vocoders.
#include <gtest/gtest.h>

#include "libmodel/papers/parameters.hpp"
#include "tests/libmodel/papers/sounds.hpp"

namespace partita::test {
namespace {

// Section 2.1: nothing sounds ahead of the attack of a sinusoid, and the reset restores it. Its
// amplitude would be too low, which a gain of 1.5 makes up for.
TEST(Roebel, RestoresTheAttackOfASinusoid) {
  const Audio source = gated_tone(44100, 0.7, 0.3, 4410);
  for (const double ratio : {1.5, 2.5}) {
    const auto attack_db = [&](double gain) {
      const Audio out =
          vocoded(source, "roebel", warp_of(ratio), Settings().set(vocoder::kRoebelGain, gain));
      const auto start = std::ranges::find_if(out[0], [](float x) { return std::abs(x) > 0.05; });
      const double time = static_cast<double>(start - out[0].begin()) / out.rate();
      EXPECT_NEAR(time, 0.3 * ratio, 0.05 / 4);  // the paper's "close to the centre" of the window
      EXPECT_LT(level_db(between(out, 0, time - 0.003)), -60);
      EXPECT_NEAR(level_db(between(out, time + 0.03, time + 0.1)), -9.03, 0.1);
      return level_db(between(out, time, time + 0.01)) + 9.03;
    };
    const double raised = attack_db(1.5);
    EXPECT_GT(raised, -6) << ratio;
    EXPECT_LT(raised, 0) << ratio;
    EXPECT_GT(raised, attack_db(1) + 0.5) << ratio;
  }
}

// Sections 1 and 2.2: only the peaks of the attack are reset, even close to a held partial.
TEST(Roebel, LeavesAHeldToneInPhaseBesideAnAttack) {
  Audio source = gated_tone(44100, 0.8, 0.4, 1300, 0.3);
  source.add(tone(44100, 0.8, 1000, 0.3));
  const Audio out = vocoded(source, "roebel", warp_of(1.5));
  EXPECT_LT(phase_jump(out, 1000, 0.6), 0.1);
  EXPECT_NEAR(std::abs(amplitude_at(between(out, 0.58, 0.62), 1000)), 0.3, 0.02);
  EXPECT_LT(std::abs(amplitude_at(between(out, 0.545, 0.585), 1300)), 0.01);
}

// Section V-D, point 1: a sinusoid that moves from channel to channel stays coherent.
TEST(Nsgf, KeepsTheLevelOfAGlideThatTheClassicVocoderLoses) {
  const Audio glide = generate(16000, 1, 1.5, [](double t, std::size_t) {
    return 0.5 * std::sin(dsp::kTau * (500 + 20 * t) * t);
  });
  const auto change_db = [&](const char* method) {
    return level_db(vocoded(glide, method, warp_of(2)), 0.5) - level_db(glide);
  };
  EXPECT_NEAR(change_db("nsgf"), 0, 0.2);
  EXPECT_LT(change_db("classic"), -1);
}

// Point 3: an attack is not stretched, and its phases are the source's.
TEST(Nsgf, GivesAClickBackAsOneClick) {
  Audio source(16000, 1, 16000);
  source[0][8000] = 0.8F;
  for (const double ratio : {0.75, 1.5, 3.0}) {
    const Audio out = vocoded(source, "nsgf", warp_of(ratio));
    const auto [time, size] = peak_near(out, 0.5 * ratio, 0.1);
    EXPECT_NEAR(time, 0.5 * ratio, 1e-4) << ratio;
    EXPECT_NEAR(size, 0.8, 0.08) << ratio;
    // At 3, the longer windows beside the onset reach it too, as they do in the paper, and echo it.
    if (ratio > 2) continue;
    EXPECT_NEAR(level_db(out) + 10 * std::log10(ratio), level_db(source), 1) << ratio;
  }
}

// Eq. 12: a partial that passes through an onset is not reset.
TEST(Nsgf, LeavesAHeldToneInPhaseAtAnOnset) {
  Audio source = gated_tone(16000, 1, 0.5, 4000, 0.3);
  source.add(tone(16000, 1, 1001, 0.3));
  const Audio out = vocoded(source, "nsgf", warp_of(1.5));
  EXPECT_LT(phase_jump(out, 1001, 0.75), 0.3);  // a reset would turn it by a quarter
  EXPECT_LT(std::abs(amplitude_at(between(out, 0.7, 0.745), 4000)), 0.003);
}

}  // namespace
}  // namespace partita::test
