#include <gtest/gtest.h>

#include <atomic>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>
#include <partita/threads.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/math.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using namespace test;

constexpr int kLowRate = 2000;  // long sounds are cheap at it

Audio drone(double seconds) {
  return generate(kLowRate, 1, seconds, [](double t, std::size_t) {
    const double turn = dsp::kTau * 110 * t;
    return 0.3 * std::sin(turn) + 0.2 * std::sin(2 * turn) + 0.1 * std::sin(3 * turn);
  });
}

TEST(Streaming, ADroneIsCutIntoRowsThatMeetOnOneKnot) {
  const Audio audio = drone(140);
  const Model model = analyze(audio, without_atoms_or_noise());
  validate(model);
  std::vector<Partial> fundamental;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    const Partial partial = model.partials.at(p);
    EXPECT_LT(partial.time.back() - partial.time.front(), 70);
    if (partial.harmonic == 1) fundamental.push_back(partial);
  }
  ASSERT_EQ(fundamental.size(), 3);
  EXPECT_EQ(model.voices.size(), 3);
  for (std::size_t n = 1; n < fundamental.size(); ++n) {
    EXPECT_EQ(fundamental[n].time.front(), fundamental[n - 1].time.back());
    EXPECT_EQ(fundamental[n].phase.front(), fundamental[n - 1].phase.back());
    EXPECT_EQ(fundamental[n].voice, n);
  }
  EXPECT_GT(snr_db(audio, synthesize(model), 1), 30);
}

TEST(Streaming, APassageIsAnalysedAlikeWhereverItsFileEndsAndOnAnyThreads) {
  Audio audio = drone(41);
  audio.add(white_noise(kLowRate, 1, 41, 0.02, 1));
  constexpr std::size_t kAlike = 14 * kLowRate;
  const Audio of_long = synthesize(analyze(audio)).slice(0, kAlike);
  const ThreadLimit one(1);
  EXPECT_TRUE(synthesize(analyze(audio.slice(0, 29.5 * kLowRate))).slice(0, kAlike) == of_long);
}

TEST(Streaming, RowsAreHandedOnWhileTheSoundIsStillBeingRead) {
  constexpr std::size_t kLength = 3 * 3600 * kLowRate;
  std::atomic<std::size_t> samples_read = 0;
  const AudioSource silence{kLowRate, 1, kLength, [&](std::size_t, std::size_t count) {
                              samples_read += count;
                              return Audio(kLowRate, 1, count);
                            }};
  const auto read_before_the_first_rows = [&](const AnalysisOptions& options) {
    samples_read = 0;
    const RowSink stop = [](const Rows&) { throw Error("enough"); };
    EXPECT_THROW(analyze_into(silence, stop, options), Error);
    return samples_read.load();
  };
  EXPECT_TRUE(detect_notes(silence).empty());
  const std::size_t for_notes = samples_read;
  // The notes are found first, and one more pass finds the levels.
  EXPECT_LT(read_before_the_first_rows({}), for_notes + 1.5 * kLength);
  AnalysisOptions without_notes;
  without_notes.settings.set(analysis::kNotesEnabled, 0).set(analysis::kVoices, 0);
  EXPECT_LT(read_before_the_first_rows(without_notes), 1.5 * kLength);
}

TEST(Streaming, ASourceThatIsNotFiniteIsRefused) {
  Audio audio = drone(3);
  audio[0][2 * kLowRate] = NAN;
  EXPECT_THROW(analyze_into(source_of(audio), [](const Rows&) {}), Error);
}

}  // namespace
}  // namespace partita
