#include <gtest/gtest.h>

#include <partita/note_file.hpp>

#include "tests/formats/scratch_path.hpp"

namespace partita::test {
namespace {

constexpr std::string_view kJust =
    "! just\nA just major scale\n7\n9/8\n5/4\n4/3\n3/2\n5/3\n15/8\n2\n";

Scale scala(std::string_view text) { return read_scale(InputFile("scale", text)); }

double tuned_hz(const Scale& scale, double hz) {
  return 440 * std::exp2((scale.nearest(key_of(hz)) - 69) / 12);
}

Scale just_by(std::string_view mapping) {
  return mapped(scala(kJust), read_keyboard_mapping(InputFile("kbm", mapping)));
}

TEST(Tuning, KeysAreWrittenAsChordSymbols) {
  EXPECT_EQ(named_scale("Em"), named_scale("E:minor"));
  EXPECT_EQ(named_scale("F#m"), named_scale("F#:minor"));
  EXPECT_EQ(named_scale("bbmin"), named_scale("Bb:minor"));
  EXPECT_EQ(named_scale("Eb maj"), named_scale("Eb:major"));
  EXPECT_NE(named_scale("A:harmonic-minor"), named_scale("Am"));
}

TEST(Tuning, AReferenceMovesEveryPitch) {
  EXPECT_NEAR(tuned_hz(at_reference(named_scale("Am"), 415), 212), 207.5, 1e-9);
  EXPECT_EQ(at_reference(scala(kJust), 440), scala(kJust));
}

TEST(Tuning, ARecordingsReferenceIsFoundAcrossTheQuarterTone) {
  std::vector<Note> notes(2);
  for (Note& note : notes) note.end = note.confidence = 1;
  notes[0].hz = 220 * std::exp2(-35.0 / 1200);
  notes[1].hz = 880 * std::exp2(-55.0 / 1200);
  EXPECT_NEAR(reference_pitch(notes), 440 * std::exp2(-45.0 / 1200), 1e-9);
  EXPECT_EQ(reference_pitch({}), 440);
}

TEST(ScalaFile, TextMayFollowAPitch) {
  EXPECT_EQ(scala("x\n3\n700.0cents\n1000cents\n2/1octave\n"), (Scale{{60, 67, 70}, 12}));
}

TEST(ScalaFile, CentsWithoutAPointGetAWarning) {
  InputFile file("scale", "x\n2\n700\n1200\n");
  std::string said;
  file.listen([&](Remark kind, const std::string& message) {
    said += kind == Remark::kWarning ? message : "";
  });
  EXPECT_NEAR(read_scale(file).period, 12 * std::log2(1200), 1e-9);
  EXPECT_NE(said.find("line 4: 1200 has no point"), std::string::npos);
}

TEST(ScalaFile, AbletonsReferencePitchIsHeeded) {
  const Scale scale = scala(std::string(kJust) + "! @ABL REFERENCE_PITCH 3 5 420.\n");
  EXPECT_NEAR(tuned_hz(scale, 425), 420, 1e-9);
  EXPECT_NEAR(tuned_hz(scale, 125), 126, 1e-9);
  EXPECT_TRUE(fails_with("its own reference", [&] { return at_reference(scale, 440); }));
  EXPECT_TRUE(fails_with(
      "line 11", [] { return scala(std::string(kJust) + "! @ABL REFERENCE_PITCH 3 7 420"); }));
}

TEST(KeyboardMappingFile, PlacesTheScaleAndLeavesOutUnmappedDegrees) {
  // The white keys, less F and B, with A4 at 430 Hz.
  const Scale white =
      just_by("! a\n12\n0\n127\n60\n69\n430.0 ! Hz\n7\n0\nx\n1\nx\n2\nx\nx\n4\nx\n5\n");
  EXPECT_NEAR(tuned_hz(white, 260), 258, 1e-9);
  EXPECT_NEAR(tuned_hz(white, 2 * 344), 2 * 322.5, 1e-9);
  // In a linear mapping, the key eight above the middle is the second degree of the next octave.
  EXPECT_NEAR(tuned_hz(just_by("0\n0\n127\n60\n68\n450\n0\n"), 205), 200, 1e-9);
}

TEST(KeyboardMappingFile, ErrorsNameTheCause) {
  EXPECT_TRUE(fails_with("line 6", [] { return just_by("0\n0\n127\n60\n69\nA\n0"); }));
  EXPECT_TRUE(fails_with("no keyboard mapping", [] { return just_by("0\n0\n127"); }));
  EXPECT_TRUE(
      fails_with("reference key", [] { return just_by("2\n0\n127\n60\n61\n440\n1\n0\nx"); }));
}

}  // namespace
}  // namespace partita::test
