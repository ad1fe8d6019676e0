// What the public headers promise of every function: checked input, and orderly callbacks.
#include <gtest/gtest.h>

#include <atomic>
#include <thread>
#include <utility>

#include <partita/coding.hpp>
#include <partita/diff.hpp>
#include <partita/edit.hpp>
#include <partita/error.hpp>
#include <partita/measures.hpp>
#include <partita/stretch.hpp>
#include <partita/threads.hpp>
#include <partita/transform.hpp>

#include "tests/libmodel/editing/random_model.hpp"

namespace partita::test {
namespace {

TEST(Interface, EveryFunctionRefusesAnInvalidModel) {
  const Model good = random_model(1);
  Model bad = good;
  bad.partials.knots.amplitude.pop_back();
  const std::function<void()> calls[] = {[&] { (void)apply_warp(bad, {}); },
                                         [&] { (void)timescale(bad, TimeMap(2.0)); },
                                         [&] { (void)pitch(bad, PitchCurve(2.0), {}); },
                                         [&] { (void)synthesize(bad); },
                                         [&] { synthesize(bad, [](const Audio&) {}); },
                                         [&] { (void)components(bad, Layer::kPartials); },
                                         [&] { (void)layer_energy(bad, Layer::kNoise); },
                                         [&] { (void)edit::scale(bad, {}, 1, 1); },
                                         [&] {
                                           (void)edit::shift(bad, {}, {1, 0, 1});
                                         },
                                         [&] { (void)edit::crop(bad, 0, 1); },
                                         [&] { (void)edit::with_rate(bad, bad.rate); },
                                         [&] { (void)edit::reverse(bad); },
                                         [&] { (void)edit::mix(good, bad); },
                                         [&] { (void)edit::mix(bad, good); },
                                         [&] { (void)edit::morph(good, bad, 0); },
                                         [&] { (void)edit::morph(bad, good, 1); },
                                         [&] { (void)diff::compare(good, bad); },
                                         [&] { (void)diff::compare(bad, good); },
                                         [&] { (void)diff::aligned(bad, good, {}); },
                                         [&] { coding::encode(source_of(bad), {}); }};
  for (const auto& call : calls) {
    try {
      call();
      ADD_FAILURE() << "call " << &call - calls << " took it";
    } catch (const Error& error) {
      EXPECT_TRUE(std::string_view(error.what()).starts_with("partials/amplitude")) << error.what();
    }
  }
}

TEST(Interface, NumbersOutOfRangeAreUsageErrors) {
  const Model model = random_model(1);
  EXPECT_THROW((void)edit::scale(model, {}, -1, 1), UsageError);
  EXPECT_THROW((void)edit::scale(model, {{}, {2, 1}, {}, {}, {}}, 0, 1), UsageError);
  EXPECT_THROW((void)edit::shift(model, {}, {0, NAN, 1}), UsageError);
  EXPECT_THROW((void)edit::crop(model, NAN, 1), UsageError);
  EXPECT_THROW((void)edit::with_rate(model, 0), UsageError);
  EXPECT_THROW((void)diff::compare(model, model, {.reach_cents = 0}), UsageError);
  EXPECT_THROW(coding::encode(source_of(model), {}, {.bitrate = 0}), UsageError);
  EXPECT_THROW(coding::encode(source_of(model), {}, {.quality = NAN}), UsageError);
  EXPECT_THROW(ThreadLimit(0), UsageError);
  EXPECT_THROW((void)measures::audio_distance(Audio(8000, {{0}}), Audio(8000, {{NAN}})), Error);
}

TEST(Interface, ACallbackGetsOneCallAtATimeAndMayEndTheWork) {
  const Audio sound = white_noise(2000, 1, 10, 0.1, 1);  // several segments and chunks
  std::atomic<int> inside = 0;
  StretchOptions options;
  options.progress = [&](double) {
    EXPECT_EQ(++inside, 1);
    std::this_thread::yield();
    --inside;
  };
  (void)stretch(sound, {TimeMap(1.5), {}, {}}, options);
  options.progress = [](double) { throw std::logic_error("cancelled"); };
  for (const char* method : {"model", "heap", "fast"}) {
    options.method = method;
    EXPECT_THROW((void)stretch(sound, {TimeMap(1.5), {}, {}}, options), std::logic_error);
  }
}

}  // namespace
}  // namespace partita::test
