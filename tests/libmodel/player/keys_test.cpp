// What MIDI's messages do.
#include <gtest/gtest.h>

#include "tests/libmodel/player/support.hpp"

namespace partita::test {
namespace {

class Keys : public testing::Test {
 protected:
  static Audio heard(const std::vector<MidiEvent>& events, std::size_t voices = 8) {
    static const Zone zone = RecordedNote{.seconds = 0.5, .harmonics = 2}.zone();
    Player player(zone.rate(), {zone}, {}, voices);
    return performed(player, events, 2);
  }
  static bool sounds_late(const Audio& out, double key) {
    return tone_db(out, hz_of_key(key), 1.7, 2) > -50;
  }
};

TEST_F(Keys, VelocityVolumeAndExpressionFollowGeneralMidi) {
  const double full = level_db(heard({key_down(0, 60)}));
  const double half = 40 * std::log10(0.5);
  EXPECT_NEAR(level_db(heard({key_down(0, 60, 55)})), full + half, 0.01);
  EXPECT_NEAR(level_db(heard({controller(0, 7, 50), key_down(0, 60)})), full + half, 0.01);
  EXPECT_LT(level_db(heard({controller(0, 11, 0), key_down(0, 60)})), -200);
}

TEST_F(Keys, ANoteStartsOnItsSampleAndVelocityZeroEndsIt) {
  const Audio early = heard({key_down(0, 60), key_up(0.2, 60)});
  const Audio late =
      heard({key_down(101.0 / early.rate(), 60), key_down(0.2 + 101.0 / early.rate(), 60, 0)});
  EXPECT_EQ(late, early.slice(-101, early.length()));
  EXPECT_FALSE(sounds_late(late, 60));
}

TEST_F(Keys, BendsByTheRangeOfItsChannel) {
  const MidiEvent down = midi_event(0.5, 0xE0, 0, 0);
  EXPECT_NEAR(mean_cents_off(heard({key_down(0, 60), down}), hz_of_key(58), 0.6, 1), 0, 1);
  const Audio wide = heard({controller(0, 101, 0), controller(0, 100, 0), controller(0, 6, 12),
                            controller(0, 38, 50), key_down(0, 60), down});
  EXPECT_NEAR(mean_cents_off(wide, hz_of_key(47.5), 0.6, 1), 0, 1);
  EXPECT_TRUE(sounds_late(heard({midi_event(0, 0x91, 60, 100), down}), 60));
}

TEST_F(Keys, AnMpeNoteTakesItsOwnBendAndItsMasters) {
  const Audio out =
      heard({controller(0, 101, 0), controller(0, 100, 6), controller(0, 6, 15),
             midi_event(0, 0x93, 60, 100), midi_event(0, 0xE3, 0, 80), midi_event(0, 0xE0, 0, 32)});
  EXPECT_NEAR(mean_cents_off(out, hz_of_key(60 + 12 - 1), 0.6, 1), 0, 1);
}

TEST_F(Keys, ThePedalHoldsANoteUntilItRises) {
  const Audio pedalled =
      heard({key_down(0, 60), controller(0.1, 64, 127), key_up(0.2, 60), controller(1, 64, 0)});
  EXPECT_EQ(pedalled, heard({key_down(0, 60), key_up(1, 60)}));
}

TEST_F(Keys, AKeyThatIsStruckAgainEndsItsNoteEvenUnderThePedal) {
  const Audio twice = heard({controller(0, 64, 127), key_down(0, 60), key_down(0.3, 60, 55)});
  EXPECT_NEAR(level_between(twice, 1.5, 2), level_between(heard({key_down(0, 60, 55)}), 1.5, 2),
              0.2);
}

TEST_F(Keys, WithNoVoiceFreeAReleasedNoteGoesFirstAndThenTheOldest) {
  const Audio out =
      heard({key_down(0, 60), key_down(0.1, 62), key_up(0.2, 62), key_down(0.21, 65)}, 2);
  EXPECT_TRUE(sounds_late(out, 60) && sounds_late(out, 65));
  const Audio full = heard({key_down(0, 60), key_down(0.1, 62), key_down(1, 65)}, 2);
  EXPECT_TRUE(!sounds_late(full, 60) && sounds_late(full, 62) && sounds_late(full, 65));
  EXPECT_LT(tone_db(full, 5000, 0.98, 1.02), -85);  // no click
}

TEST_F(Keys, AllNotesOffReleasesAndAllSoundOffCuts) {
  EXPECT_EQ(heard({key_down(0, 60), controller(1, 123, 0)}),
            heard({key_down(0, 60), key_up(1, 60)}));
  EXPECT_LT(level_between(heard({key_down(0, 60), controller(1, 120, 0)}), 1.01, 2), -200);
}

TEST(Zones, AKeyPlaysTheNearestAndVelocityChoosesAmongThoseOnOneKey) {
  const Zone soft = RecordedNote{.seconds = 0.5, .gain = 0.05, .harmonics = 2}.zone();
  const Zone loud = RecordedNote{.seconds = 0.5, .harmonics = 4}.zone();
  const Zone high = RecordedNote{.hz = 440, .seconds = 0.5, .harmonics = 3}.zone();
  Player player(soft.rate(), {soft, high, loud});
  const auto harmonics = [&](int key, int velocity) {
    const Audio out = performed(player, {key_down(0, key, velocity)}, 0.4);
    int count = 0;
    while (tone_db(out, (count + 1) * hz_of_key(key), 0.1, 0.4) > -60) ++count;
    return count;
  };
  EXPECT_EQ(harmonics(62, 110), 4);
  EXPECT_EQ(harmonics(62, 55), 2);
  EXPECT_EQ(harmonics(64, 110), 3);
  EXPECT_THROW(Player(48000, {soft}), UsageError);
  EXPECT_THROW(Player(soft.rate(), {soft}, {}, 0), UsageError);
  EXPECT_THROW((void)played_length(player, std::vector{key_down(1, 60), key_up(0, 60)}),
               UsageError);
}

}  // namespace
}  // namespace partita::test
