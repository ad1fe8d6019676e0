#include <gtest/gtest.h>

#include <partita/error.hpp>
#include <partita/live.hpp>

#include "tests/libmodel/vocoder/support.hpp"
#include "tests/support/allocations.hpp"

namespace partita::test {
namespace {

constexpr int kLiveRate = 16000;

Audio performance() {
  Audio audio = tone(kLiveRate, 2, 310, 0.3);
  for (const double time : {0.3, 0.36, 1.1}) audio.add(hit(kLiveRate, 2, time));
  return audio;
}

/// Plays `source` into `out`, calling `adjust` every `period` samples. Returns how many came out.
template <class Adjust>
std::size_t play(LiveStretcher& stretcher, const Audio& source, Audio& out, std::size_t in_block,
                 std::size_t out_block, std::size_t period, Adjust adjust) {
  std::size_t made = 0;
  for (std::size_t used = 0, due = 0; made < out.length();) {
    if (used == due) adjust(std::exchange(due, due + period) / period);
    const float* from = source[0].data() + used;
    float* to = out[0].data() + made;
    const auto counts =
        stretcher.process({&from, 1}, std::min({in_block, due - used, source.length() - used}),
                          {&to, 1}, std::min(out_block, out.length() - made));
    if (counts.consumed + counts.produced == 0) break;
    used += counts.consumed;
    made += counts.produced;
  }
  return made;
}

Audio with_moving_controls(LiveStretcher& stretcher, std::size_t in_block, std::size_t out_block) {
  Audio out(kLiveRate, 1, 4 * kLiveRate);
  const auto adjust = [&](std::size_t n) {
    stretcher.set_ratio(1.2 + 0.8 * std::sin(0.3 * n));
    stretcher.set_pitch(std::exp2(std::sin(0.2 * n)), n % 7 < 3 ? 1 : 1.2);
  };
  return out.slice(0, play(stretcher, performance(), out, in_block, out_block, 777, adjust));
}

TEST(Live, OutputDoesNotDependOnTheBlockSizes) {
  LiveStretcher stretcher(kLiveRate, 1);
  const Audio whole = with_moving_controls(stretcher, 1 << 20, 1 << 20);
  EXPECT_GT(whole.length(), 2 * kLiveRate);
  for (const auto& [in, out] : {std::pair{1, 4096}, {4096, 1}, {64, 64}, {441, 100}}) {
    stretcher.reset();
    EXPECT_TRUE(with_moving_controls(stretcher, in, out) == whole) << in << " and " << out;
  }
}

TEST(Live, AllocatesNothingOnceBuilt) {
  const Audio source = performance();
  Audio out(kLiveRate, 1, 4 * kLiveRate);
  const std::size_t at_first = allocations;
  LiveStretcher stretcher(kLiveRate, 1);
  const std::size_t built = allocations;
  for (const double ratio : {0.002, 1.5}) {
    play(stretcher, source, out, 64, 64, 1, [&](std::size_t n) {
      stretcher.set_ratio(ratio * (1 + 0.1 * (n % 3)));
      stretcher.set_pitch(n < 9000 ? 1 : 1.3, 1);
    });
    stretcher.reset();
  }
  const std::size_t played = allocations;
  EXPECT_GT(built, at_first);
  EXPECT_EQ(played, built);
}

TEST(Live, OutputIsReadyWithinTheStatedLatency) {
  for (const auto& [ratio, pitch] : {std::pair{1.0, 1.0}, {0.3, 1.0}, {2.5, 0.5}, {1.0, 2.0}}) {
    LiveStretcher stretcher(kLiveRate, 1);
    stretcher.set_ratio(ratio);
    stretcher.set_pitch(pitch);
    double worst = 0;
    std::size_t made = 0;
    Audio out(kLiveRate, 1, 4096);
    for (int used = 1; used < kLiveRate; ++used) {
      made += play(stretcher, Audio(kLiveRate, 1, 1), out, 1, 4096, 2, [](std::size_t) {});
      worst = std::max(worst, used - made / ratio);
    }
    EXPECT_LE(worst, stretcher.latency()) << ratio;
    EXPECT_GE(worst, 0.97 * stretcher.latency()) << ratio;
  }
}

TEST(Live, SurvivesBadSamplesAndSettings) {
  Audio source = tone(kLiveRate, 1, 500);
  source[0][100] = NAN;
  source[0][200] = INFINITY;
  LiveStretcher stretcher(kLiveRate, 1);
  Audio out(kLiveRate, 1, kLiveRate);
  const std::size_t made = play(stretcher, source, out, 256, 256, 256, [&](std::size_t n) {
    stretcher.set_ratio(n == 1 ? -1 : n == 2 ? 1 : NAN);
    stretcher.set_pitch(n == 1 ? INFINITY : 1);
  });
  EXPECT_NO_THROW(require_finite(out));
  EXPECT_NEAR(frequency_of(out.slice(made / 2, made / 2)), 500, 0.1);
  EXPECT_THROW(LiveStretcher(0, 2), Error);
  EXPECT_THROW(LiveStretcher(kLiveRate, 0), Error);
}

}  // namespace
}  // namespace partita::test
