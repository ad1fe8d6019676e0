// Each main job, twice at once. CI also runs these under TSan, so they are few and short.
#include <gtest/gtest.h>

#include <future>
#include <stdexcept>
#include <string>

#include <partita/analysis.hpp>
#include <partita/coding.hpp>
#include <partita/stretch.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "tests/support/signals.hpp"

namespace partita {
namespace {

/// Struck harmonic notes over noise, so that every layer has work.
Audio notes(double seconds) {
  const Audio noise = test::white_noise(8000, 1, seconds, 0.002, 1);
  return test::generate(8000, 2, seconds, [&](double t, std::size_t channel) {
    const double age = std::fmod(t, 0.7), hz = 220 + 55 * std::floor(t / 0.7);
    double sum = noise[0][std::lround(t * 8000)];
    for (int h = 1; h <= 4; ++h)
      sum += 0.2 / h * std::exp(-4 * age) * std::sin(dsp::kTau * h * hz * age + channel);
    return sum;
  });
}

AnalysisOptions in_short_segments() {
  AnalysisOptions options;
  options.settings.values["segments.length"] = 1;
  return options;
}

template <class Job>
auto same_on_two_threads(Job job) {
  auto other = std::async(std::launch::async, job);
  auto result = job();
  EXPECT_TRUE(result == other.get());
  return result;
}

TEST(Threads, AnalysesTransformsAndRenderingsAgree) {
  const Audio sound = notes(2.2);
  const Model model = same_on_two_threads([&] { return analyze(sound, in_short_segments()); });
  const Audio longer =
      same_on_two_threads([&] { return synthesize(timescale(model, TimeMap(2))); });
  EXPECT_EQ(longer.length(), 2 * sound.length());
}

TEST(Threads, StretchesAgree) {
  const Audio sound = notes(1.5);
  Warp warp;
  warp.time = TimeMap(2);
  warp.pitch = PitchCurve::from_semitones(3);
  EXPECT_EQ(same_on_two_threads([&] { return stretch(sound, warp); }).length(), 2 * sound.length());
}

TEST(Threads, StreamsAgree) {
  const Audio sound = notes(1);
  const std::string stream = same_on_two_threads([&] {
    std::string bytes;
    coding::encode(source_of(sound), {}, {[&](std::string_view packet) { bytes += packet; }},
                   {.bitrate = 16000});
    return bytes;
  });
  EXPECT_NEAR(stream.size(), 2000, 100);
}

TEST(Threads, AnExceptionFromProgressReachesTheCaller) {
  AnalysisOptions options = in_short_segments();
  options.progress = [](double done) {
    if (done > 0) throw std::range_error("cancelled");
  };
  EXPECT_THROW((void)analyze(notes(2.2), options), std::range_error);
}

}  // namespace
}  // namespace partita
