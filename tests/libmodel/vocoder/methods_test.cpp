// What every vocoder promises, and what each paper claims for its own.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <partita/error.hpp>

#include "libmodel/papers/parameters.hpp"
#include "libmodel/papers/scale_frames.hpp"
#include "tests/libmodel/vocoder/support.hpp"

namespace partita::test {
namespace {

constexpr int kRate = 16000;

/// Two tones, a hit and a little noise, different in each channel.
Audio mixture(std::size_t channels, double seconds) {
  Audio audio = generate(kRate, channels, seconds, [](double t, std::size_t c) {
    return 0.2 * std::sin(dsp::kTau * 330 * t + c) + 0.1 * std::sin(dsp::kTau * 1210 * t);
  });
  audio.add(white_noise(kRate, channels, seconds, 0.002, 1));
  const Audio strike = hit(kRate, seconds, seconds / 2);
  for (std::size_t n = 0; n < audio.length(); ++n) audio[0][n] += strike[0][n];
  return audio;
}

double pre_echo_db(std::string_view method, double ratio, const Settings& settings = {}) {
  const Audio out = vocoded(hit(44100, 0.6, 0.3), method, warp_of(ratio), settings);
  const double due = 0.3 * ratio;
  return level_db(between(out, due - 0.04, due - 0.008)) -
         level_db(between(out, due - 0.008, due + 0.024));
}

class EveryMethod : public testing::TestWithParam<std::string_view> {};
INSTANTIATE_TEST_SUITE_P(Vocoder, EveryMethod, testing::ValuesIn(vocoder::method_names()),
                         [](const auto& test) { return std::string(test.param); });

TEST_P(EveryMethod, CopiesItsInputWhenNothingIsToChange) {
  const Audio source = mixture(2, 0.3);
  EXPECT_EQ(vocoded(source, GetParam(), {}), source);
}

TEST_P(EveryMethod, RulesLeaveSteadyTonesAloneAtRatioOne) {
  const Audio source = generate(kRate, 2, 0.6, [](double t, std::size_t c) {
    return 0.2 * std::sin(dsp::kTau * 330 * t + c) + 0.1 * std::sin(dsp::kTau * 1210 * t);
  });
  const Audio out = vocoded(source, GetParam(), {}, Settings().set(vocoder::kBypass, 0));
  EXPECT_NE(out, source);
  // `nsgf` reads each frequency off a parabola, so its phases drift: compare amplitudes.
  for (const double hz : {330, 1210}) {
    const auto size = [hz](const Audio& audio) {
      return std::abs(amplitude_at(between(audio, 0.2, 0.4), hz));
    };
    EXPECT_NEAR(size(out) / size(source), 1, 0.02) << hz;
  }
  if (GetParam() != "nsgf") {
    EXPECT_GT(snr_db(source, out), 40);
  }
}

TEST_P(EveryMethod, TransformReconstructsWithoutBypassOrRules) {
  const Audio source = mixture(2, 3.2);  // more than one chunk
  const auto bare = Settings().set(vocoder::kBypass, 0).set(vocoder::kRules, 0);
  const Audio out = vocoded(source, GetParam(), {}, bare);
  EXPECT_NE(out, source);
  EXPECT_GT(snr_db(source, out), 100);
}

TEST_P(EveryMethod, GivesTheExactLengthOfFiniteSamples) {
  for (const std::size_t length : {0, 1, 2, 150, 1000}) {
    const Audio source = mixture(1, 0.1).slice(0, length);
    for (const auto& [ratio, semitones] :
         {std::pair{0.001, 0}, {0.1, 24}, {1.013, 0}, {10.0, -28}}) {
      const Audio out = vocoded(source, GetParam(), warp_of(ratio, semitones));
      EXPECT_EQ(out.length(), std::nearbyint(length * ratio)) << length << " at " << ratio;
      EXPECT_NO_THROW(require_finite(out));
    }
  }
}

TEST_P(EveryMethod, KeepsSilenceSilent) {
  Warp warp = warp_of(1.5, 3);
  warp.formant = {};
  EXPECT_EQ(vocoded(Audio(kRate, 2, 3000), GetParam(), warp), Audio(kRate, 2, 4500));
}

TEST_P(EveryMethod, TransposesAndKeepsTheImage) {
  const Audio source = generate(kRate, 3, 0.6, [](double t, std::size_t c) {
    return 0.4 / (c + 1.0) * std::sin(dsp::kTau * 500 * t + 1.5 * c);
  });
  const Audio out = between(vocoded(source, GetParam(), warp_of(1.37, 7)), 0.2, 0.6);
  const double hz = 500 * std::exp2(7.0 / 12);
  EXPECT_NEAR(frequency_of(out), hz, 5);
  const auto image = amplitude_at(out, hz, 2) / amplitude_at(out, hz, 0);
  EXPECT_LT(std::abs(image - std::polar(1.0 / 3, 3.0)), 0.005);
}

TEST_P(EveryMethod, FollowsATimeMap) {
  const Audio source = generate(kRate, 1, 1, [](double t, std::size_t) {
    return 0.4 * std::sin(dsp::kTau * (t < 0.5 ? 400 : 1000) * t);
  });
  const Audio out = vocoded(source, GetParam(), {TimeMap({{0.5, 1.2}, {1, 1.5}}), {}, {}});
  EXPECT_NEAR(frequency_of(between(out, 0.8, 1.05)), 400, 5);
  EXPECT_NEAR(frequency_of(between(out, 1.28, 1.45)), 1000, 10);
}

RC_GTEST_PROP(Vocoder, AnyMapGivesTheExactLengthAndABoundedLevel, ()) {
  const auto method = *rc::gen::elementOf(vocoder::method_names());
  std::vector<TimeMap::Anchor> anchors{{0, 0}};
  const auto step = rc::gen::element(1, 7, 90, 700);
  for (int n = *rc::gen::inRange(1, 6); n > 0; --n) {
    anchors.push_back(
        {anchors.back().source + *step / 8000.0, anchors.back().target + *step / 8000.0});
  }
  const double seconds = anchors.back().source;
  const auto ratio = rc::gen::element(0.5, 1.0, 1.7);
  const PitchCurve pitch({{0, *ratio}, {seconds, *ratio}});
  const Warp warp{TimeMap(anchors), pitch, *rc::gen::arbitrary<bool>() ? pitch : PitchCurve()};
  const Audio out = vocoded(white_noise(8000, 1, seconds, 0.1, 3), method, warp);
  RC_ASSERT(out.length() == static_cast<std::size_t>(std::lround(anchors.back().target * 8000)));
  RC_ASSERT(level_db(out) < 0);
}

TEST(Vocoder, RefusesAnUnknownMethod) {
  EXPECT_THROW(vocoded(mixture(1, 0.1), "wsola", warp_of(2)), UsageError);
}

TEST(Classic, HasARedundancyOfFourAtAnyStretch) {
  vocoder::Job job;
  job.warp = warp_of(2.5);
  EXPECT_NEAR(vocoder::redundancy("classic", mixture(1, 3), job), 4, 0.03);
}

TEST(Locked, PutsAnAttackWhereTheMapSays) {
  Audio source(44100, 1, 22050);
  source[0][11025] = 0.8;
  EXPECT_NEAR(peak_near(vocoded(source, "locked", warp_of(1.7)), 0.425, 0.004).first, 0.425, 1e-4);
}

TEST(Roebel, HasTenDecibelsLessPreEchoThanClassic) {
  const auto same_window = Settings().set(vocoder::kClassicWindow, 0.05);
  EXPECT_LT(pre_echo_db("roebel", 1.5), pre_echo_db("classic", 1.5, same_window) - 10);
}

TEST(Nsgf, HasLessPreEchoThanClassic) {
  EXPECT_LT(pre_echo_db("nsgf", 1.5), pre_echo_db("classic", 1.5) - 10);
}

TEST(Nsgf, WindowsDoubleAwayFromOnsetsAndAlwaysOverlap) {
  for (const vocoder::Sample gap : {96, 161, 700, 2500, 16000}) {
    auto windows = vocoder::scale_frame(0, gap, 96, 5);
    EXPECT_EQ(windows[0].centre, 0);
    EXPECT_EQ(windows[0].length, 96);
    windows.push_back({gap, 96});
    for (std::size_t n = 1; n < windows.size(); ++n) {
      const auto [shorter, longer] = std::minmax(windows[n - 1].length, windows[n].length);
      EXPECT_TRUE(longer == shorter || longer == 2 * shorter);
      EXPECT_LE(longer, 1536);
      const double overlap = (shorter + longer) / 2.0 - (windows[n].centre - windows[n - 1].centre);
      EXPECT_GE(overlap + 1, (longer == shorter ? 1 : 2) * shorter / 3.0) << gap;
    }
  }
}

TEST(Gabor, LeavesTheSilenceWellAheadOfAnAttackEmpty) {
  const Audio bar = generate(44100, 1, 0.5, [](double t, std::size_t) {
    return t < 0.2 ? 0 : 0.5 * std::sin(dsp::kTau * 784 * (t - 0.2)) * std::exp(-15 * (t - 0.2));
  });
  const Audio out = vocoded(bar, "gabor", warp_of(1.5));
  EXPECT_LT(level_db(between(out, 0.18, 0.25)), level_db(between(out, 0.3, 0.33)) - 30);
}

TEST(Gabor, ScalesAnAtomAndKeepsItsPeak) {
  constexpr double kSeconds = 2048 / 44100.0;
  const auto atom = [](double ratio) {
    return generate(44100, 1, 8 * kSeconds * ratio, [=](double t, std::size_t) {
      const double u = t - 4 * kSeconds * ratio;
      const double window = dsp::square(std::cos(dsp::kPi * u / (kSeconds * ratio)));
      return std::abs(u) < kSeconds * ratio / 2
                 ? 0.5 * window * std::cos(dsp::kTau * 40 * u / kSeconds)
                 : 0;
    });
  };
  EXPECT_GT(snr_db(atom(3), vocoded(atom(1), "gabor", warp_of(3))), 30);
}

}  // namespace
}  // namespace partita::test
