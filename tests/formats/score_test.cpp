#include <gtest/gtest.h>

#include <partita/note_file.hpp>

#include "tests/formats/scratch_path.hpp"

namespace partita::test {
namespace {

std::string bytes(std::initializer_list<int> values) { return {values.begin(), values.end()}; }

std::string midi_file(int division, const std::vector<std::string>& tracks) {
  const int count = static_cast<int>(tracks.size());
  std::string file = "MThd" + bytes({0, 0, 0, 6, 0, count > 1, 0, count, division >> 8, division});
  for (const std::string& track : tracks)
    file += "MTrk" + bytes({0, 0, 0, static_cast<int>(track.size()) + 4}) + track +
            bytes({0, 0xFF, 0x2F, 0});
  return file;
}

std::vector<Note> score(std::string_view content) {
  InputFile file("score", content);
  file.listen([](Remark, const std::string&) {});
  return read_score(file);
}

void expect_note(const Note& note, double start, double end, double key,
                 std::string_view name = "") {
  EXPECT_NEAR(note.start, start, 1e-9);
  EXPECT_NEAR(note.end, end, 1e-9);
  EXPECT_NEAR(key_of(note.hz), key, 1e-3);
  EXPECT_EQ(note.instrument, name);
}

TEST(MidiScore, FollowsAnotherTracksTemposThroughRunningStatus) {
  const std::string tempos = bytes({100, 0xFF, 0x51, 3, 0x0F, 0x42, 0x40});  // 60 from beat 2 on
  const std::string flute = bytes({0, 0xFF, 3, 5}) + "Fl\xF6te" +
                            bytes({0, 0x90, 69, 80, 100, 69, 0, 0, 71, 80, 0x81, 0x48, 71, 0});
  const std::string rest = bytes({0, 0xC1, 42, 0, 0x99, 36, 90, 50, 0x91, 48, 90, 25, 0x81, 48, 0});
  const std::vector<Note> notes = score(midi_file(100, {tempos, flute, rest}));
  ASSERT_EQ(notes.size(), 3);
  expect_note(notes[0], 0, 0.5, 69, "Fl\u00F6te");
  expect_note(notes[1], 0.25, 0.375, 48, "cello");
  expect_note(notes[2], 0.5, 2.5, 71, "Fl\u00F6te");
}

TEST(MidiScore, ThePedalHoldsAKeyUntilItIsStruckAgain) {
  // 25 frames a second, of 4 ticks.
  const std::vector<Note> notes =
      score(midi_file(0xE704, {bytes({0,  0xB0, 64, 127, 0,  0x90, 60, 80,   10, 60, 0,
                                      40, 60,   80, 10,  60, 0,    40, 0xB0, 64, 0})}));
  ASSERT_EQ(notes.size(), 2);
  expect_note(notes[0], 0, 0.5, 60);
  expect_note(notes[1], 0.5, 1, 60);
}

TEST(MidiScore, ANoteHasItsMeanBend) {
  const std::vector<Note> notes =
      score(midi_file(100, {bytes({0,    0xB0, 101, 0,  0,    100, 0,  0,  6,    12, 0,
                                   0x90, 60,   80,  50, 0xE0, 0,   96, 50, 0x80, 60, 0})}));
  ASSERT_EQ(notes.size(), 1);
  expect_note(notes[0], 0, 0.5, 63);
}

TEST(MidiScore, ErrorsNameTheByte) {
  const std::string file = midi_file(100, {bytes({0, 0x90, 60, 80, 10, 60, 0})});
  for (std::size_t size = 4; size < file.size(); ++size)
    EXPECT_TRUE(fails_with("score: byte ", [&] { return score(file.substr(0, size)); }));
  EXPECT_TRUE(fails_with("byte 23: 0x3C begins no", [] {
    return score(midi_file(100, {bytes({0, 60, 80})}));
  }));
  EXPECT_TRUE(fails_with("byte 25: 0x90", [] {
    return score(midi_file(100, {bytes({0, 0x90, 60, 0x90})}));
  }));
  EXPECT_TRUE(fails_with("byte 12", [] { return score(midi_file(0, {""})); }));
}

TEST(TableScore, ReadsTheSameHoweverItWasSaved) {
  for (const std::string_view text :
       {"start,end,midi\n0.5,1.25,69\n1.25,2,54\n", "note start end\nF#3 1.25 2\nA4 0.5 1.25\n",
        "Title\r\nStart;End;Hz;Note\r\n0,5;1,25;440;A4\r\n1,25;2;184,997;Gb3\r\n;;;\r\n",
        "onset (ms)\tduration (ms)\tpitch\n500\t750\t69\n1250\t750\t54\n",
        "voice,start,end,note,vibrato_hz\n0,0.5,1.25,A4,5.5\n1,1.25,2,F#3,0\n",
        "vibrato_hz,hz,end,start,remark\nHz,-,-,-,-\n5,440,1.25,0.5,a;b\n0,184.997,2,1.25,c\td\n",
        "start,end,note,hz\n0.5,1.25,,440\n1.25,2,F#3,196\n"}) {
    SCOPED_TRACE(text);
    const std::vector<Note> notes = score(text);
    ASSERT_EQ(notes.size(), 2);
    expect_note(notes[0], 0.5, 1.25, 69);
    expect_note(notes[1], 1.25, 2, 54);
  }
  EXPECT_TRUE(score("start,end,note\n").empty());
}

TEST(TableScore, KeepsIdsAndInstruments) {
  const std::vector<Note> notes = score(
      "start,end,note,confidence,id,instrument\n0,1,C4,0.25,7,\"Viola, "
      "\"\"solo\"\"\"\n1,2,D4,,7,Violin 1\n");
  ASSERT_EQ(notes.size(), 2);
  expect_note(notes[0], 0, 1, 60, "Viola, \"solo\"");
  expect_note(notes[1], 1, 2, 62, "Violin 1");
  EXPECT_EQ(notes[0].id, 7);
  EXPECT_EQ(notes[1].id, kNone);
  EXPECT_EQ(notes[0].confidence, 0.25);
  EXPECT_EQ(notes[1].confidence, 1);
}

TEST(TableScore, ErrorsNameTheLine) {
  EXPECT_TRUE(fails_with("line 3: 'H4'", [] { return score("start,end,note\n0,1,C4\n1,2,H4"); }));
  EXPECT_TRUE(fails_with("line 2: the end", [] { return score("start,end,note\n2,1,C4"); }));
  EXPECT_TRUE(fails_with("line 2: '440'", [] { return score("start,end,midi\n0,1,440"); }));
  EXPECT_TRUE(
      fails_with("line 1: a table of notes needs a header", [] { return score("0,1,60"); }));
}

}  // namespace
}  // namespace partita::test
