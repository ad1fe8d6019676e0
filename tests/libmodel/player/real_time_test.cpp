// The promises to an audio callback.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <partita/live_shifter.hpp>

#include "tests/support/allocations.hpp"
#include "tests/support/played_notes.hpp"

namespace partita::test {
namespace {

constexpr int kRate = 22050;

const Instrument& two_zones() {
  static const Instrument zones{
      RecordedNote{.channels = 2, .seconds = 0.3, .vibrato_cents = 20, .noise = 0.02}.zone(),
      RecordedNote{.hz = 660, .seconds = 0.3, .decay_db = 30, .noise = 0.02}.zone()};
  return zones;
}

/// Notes over the whole keyboard among any other messages, some of which are not valid.
std::vector<MidiEvent> any_events(std::mt19937& random) {
  std::vector<MidiEvent> events;
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  for (double time = 0; time < 1; time += below(400) * 1e-4) {
    const int key = below(8) * 18;
    const std::array choices{key_down(time, key, below(128)),
                             key_down(time, below(128)),
                             key_up(time, key),
                             controller(time, below(2) == 0 ? 1 : 64, below(128)),
                             midi_event(time, 0xE0, below(128), below(128)),
                             midi_event(time, below(256), below(140), below(140))};
    events.push_back(choices[below(choices.size())]);
  }
  return events;
}

RC_GTEST_PROP(RealTimePlayer, IsTheSameInAnyBlocks, (unsigned seed, bool keeps_formants)) {
  static Player player(kRate, two_zones(), {two_zones().back()}, 4);
  std::mt19937 random(seed);
  const std::vector<MidiEvent> events = any_events(random);
  player.keep_formants(keeps_formants);
  const Audio whole = performed(player, events, 1);
  Audio pieces(kRate, 2, whole.length());
  player.reset();
  perform(player, events, pieces, [&] { return random() % (1U << random() % 12); });
  RC_ASSERT(whole == pieces);
  RC_ASSERT(level_db(whole) < 20);  // and so it is finite
}

TEST(RealTimePlayer, AllocatesNothing) {
  Player player(kRate, two_zones(), two_zones(), 6);
  Instrument other{two_zones().front()};
  Instrument none;
  std::mt19937 random(1);
  const std::vector<MidiEvent> events = any_events(random);
  Audio out(kRate, 2, 2 * kRate);
  const std::function<std::size_t()> block = [] { return 100; };
  const std::size_t before = allocations;
  for (const bool keeps : {true, false}) {
    player.keep_formants(keeps);
    player.set_morph(0.3);
    perform(player, events, out, block);
    player.swap(other, none);
  }
  player.reset();
  EXPECT_EQ(allocations, before);
  EXPECT_GT(level_db(out), -40);
}

TEST(RealTimePlayer, ASwapEndsOnlyTheNotesWhoseZonesHaveGone) {
  const Zone& low = two_zones().front();
  Player player(kRate, {low});
  const Audio wanted = between(performed(player, {key_down(0, 57)}, 0.4), 0.2, 0.4);
  for (const bool stays : {true, false}) {
    Player swapped(kRate, {low});
    Audio out = performed(swapped, {key_down(0, 57)}, 0.2);
    Instrument instrument = stays ? two_zones() : Instrument();
    Instrument target;
    ASSERT_TRUE(swapped.swap(instrument, target));
    perform(swapped, {}, out, [] { return 64; });
    EXPECT_EQ(out == wanted, stays);
    EXPECT_EQ(level_db(between(out, 0.01, 0.2)) > -200, stays);
  }
}

TEST(RealTimeShifter, IsTheStretcherAfterItsLatencyInAnyBlocksAndInPlace) {
  const Audio input = RecordedNote{.noise = 0.05}.sound();
  for (const double semitones : {-24, -5, 0, 7, 24}) {
    LiveStretcher stretcher(kRate, 1);
    stretcher.set_pitch(std::exp2(semitones / 12), std::exp2(2.0 / 12));
    Audio wanted(kRate, 1, input.length());
    stretcher.process(std::array{input[0].data()}, input.length(), std::array{wanted[0].data()},
                      wanted.length());

    LiveShifter shifter(kRate, 1);
    Audio sound = input;
    std::mt19937 random(1);
    const std::size_t before = allocations;
    for (std::size_t done = 0, count = 0; done < sound.length(); done += count) {
      count = std::min<std::size_t>(random() % (1U << random() % 15), sound.length() - done);
      shifter.set_shift(semitones, true, 2);
      shifter.process(std::array<const float*, 1>{&sound[0][done]}, std::array{&sound[0][done]},
                      count);
    }
    EXPECT_EQ(allocations, before);
    EXPECT_EQ(sound, wanted.slice(-static_cast<std::int64_t>(shifter.latency()), sound.length()));
  }
}

TEST(RealTimeShifter, KeepsItsLatencyWhileThePitchJumps) {
  constexpr std::size_t kBlock = 441;
  const Audio input = RecordedNote{.seconds = 2}.sound();
  LiveStretcher stretcher(kRate, 1);
  LiveShifter shifter(kRate, 1);
  Audio wanted(kRate, 1, input.length());
  Audio out = wanted;
  std::mt19937 random(1);
  for (std::size_t done = 0, made = 0; done < input.length(); done += kBlock) {
    const double semitones = 24.0 * (static_cast<int>(random() % 3) - 1);
    const std::array block{&input[0][done]};
    stretcher.set_pitch(std::exp2(semitones / 12));
    made += stretcher.process(block, kBlock, std::array{&wanted[0][made]}, wanted.length() - made)
                .produced;
    shifter.set_shift(semitones, false, 0);
    shifter.process(block, std::array{&out[0][done]}, kBlock);
  }
  EXPECT_EQ(out, wanted.slice(-static_cast<std::int64_t>(shifter.latency()), out.length()));
}

}  // namespace
}  // namespace partita::test
