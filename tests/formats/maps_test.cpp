#include <partita/maps.hpp>

#include <gtest/gtest.h>

#include <partita/transform.hpp>

#include "tests/formats/scratch_path.hpp"

namespace partita::test {
namespace {

using namespace formats;
using namespace std::string_view_literals;

constexpr Timeline kSound{1000, 4000};

TimeMap time_map(std::string_view text, std::optional<double> ratio = {}) {
  return read_time_map(InputFile("map", text), kSound, ratio);
}

PitchCurve pitch_map(std::string_view text, PitchUnit unit = PitchUnit::kSemitones,
                     PitchPath path = PitchPath::kSteps) {
  return read_pitch_map(InputFile("map", text), kSound, unit, path);
}

TEST(TimeMapFile, ReadsTheSameHoweverItWasSaved) {
  const TimeMap wanted({{0.5, 1.5}, {2, 2.5}});
  for (const std::string_view text : {
           "500 1500\n2000 2500"sv,
           "0 0\r\n500 1500\r\n2000 2500\r\n\x1A"sv,
           "500 1500\r2000 2500\r"sv,
           "\xEF\xBB\xBF"
           "500\t1500\t\n\n  2000   2500  \n"sv,
           "source,target\n500,1500\n,\n2000, 2500,\n"sv,
           "sep=;\nMy map, take 2\n\"from\";\"to\"\n\"500\";\"1500\"\n2000;2500;\n"sv,
           "# verse\n500 1500 # kick\n// chorus\n2000 2500 snare\n"sv,
           "5.0e+02 1.5e+03\n+2000.000 2500.0\n"sv,
           "\"500\",\"1,500\"\n\"2,000\",\"2,500\"\n"sv,
           "500,\"1,500\"\n2,000\t2,500\n"sv,
           "Target;Source\n1500;500\n2500;2000\n"sv,
           "0.5s 1.5 s\n2s 2500\n"sv,
           "0,5s;1,5s\n2s,2.5s\n"sv,
           "500 1500;\n2000 2500;\n2000 2500;\n"sv,
           "0.5s,1500,2nd verse\n2s,2500,3rd\n"sv,
           "C#4,500,1500\ntake #2,2000,2500\n"sv,
           "first beat 500 1500\nsnare 2000 2500\n"sv,
           "kick\t500\t1500\n\t2000\t2500\n"sv,
           "500\t\t1500\n2000\t2500\n"sv,
           ";500;1500\n;2000;2500\n"sv,
           "Target (samples),Source (samples)\n1500,500\n2500,2000\n"sv,
           "Target (s) Source (ms)\n1.5 500\n2.5 2000\n"sv,
           "sourceSeconds;target frame(s)\n0,5;1500\n2;2500\n"sv,
           "# target source\n1500 500\n2500 2000\n"sv,
           "Map from source to target\n500 1500\n2000 2500\n"sv,
           "source time in seconds   target time in seconds\n0.5 1.5\n2 2.5\n"sv,
           "\tsource\ttarget\n0\t500\t1500\n1\t2000\t2500\n"sv,
           "Rate,1000,Channels,2\nbar,target,source\n,s,s\n1,1.5,0.5\n2,2.5,2\n"sv,
           "source,target\n500,1500\nsource,target\n2000,2500\n"sv,
           "500 1500,kick\n2000 2500,snare\n"sv,
           "a_s,b_s\n0.5,1.5\n2,2.5\n"sv,
           "500,1500,first beat 1\n2000,2500,bar 2\n"sv,
       }) {
    EXPECT_EQ(time_map(text), wanted) << text;
  }
  std::string utf16 = "\xFF\xFE";
  for (const char c : "500\t1500\r\n2000\t2500\r\n"sv) utf16 += {c, '\0'};
  EXPECT_EQ(time_map(utf16), wanted);
}

TEST(TimeMapFile, AnOverallRatioPlacesTheEnd) {
  EXPECT_EQ(time_map("1000 1000", 2), TimeMap({{1, 1}, {4, 8}}));
  EXPECT_EQ(time_map("0 0\n1000 1000\n4000 7999\n5000 9000", 2), TimeMap({{1, 1}, {4, 8}}));
  EXPECT_EQ(time_map("0 0", 2), TimeMap(2.0));
  EXPECT_EQ(mapped_length(kSound.length, kSound.rate, time_map("1000 500\n2000 3500")), 9500);
  EXPECT_DOUBLE_EQ(time_map("200 300\n201 301", 1).to_target(0.201), 0.301);
}

TEST(TimeMapFile, ErrorsNameTheLine) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"100 300\n\n200 300",
       "map: line 3: the target position 300 must be later than that of line 1"},
      {"200 300\r\n100 400", "line 2: the source position"},
      {"100 0", "line 1: the target position 0"},
      {"100 -5", "line 1: a position cannot be negative"},
      {"100 200\nabc 300", "line 2: 'abc' is not a number"},
      {"nan 300\n400 500", "line 1: 'nan'"},
      {"1O0 200", "line 1: '1O0'"},
      {"100", "line 1: '100' must hold two numbers"},
      {"1,100,200", "line 1: '1,100,200' must hold two numbers"},
      {"1,500s;2s", "line 1: '1,500s' is ambiguous"},
      {"0.5 1.0\n2 3", "line 1: 0.5 is not a whole sample frame; for seconds, write 0.5s"},
      {"2.000;3.000", "line 1: 2.000 is ambiguous"},
      {"100 1e300", "line 1: a position is past the limit"},
      {"100 200\n200 4000", "line 2: the target is not before the output's end at frame 4000"},
      {"O.25s 0.6s\n1s 2s", "line 1: 'O.25s'"},
      {"O.25s O.6s\n1s 2s", "line 1: 'O.25s'"},
      {"source,target\nO.25s,0.6s\n1s,2s", "line 2: 'O.25s'"},
      {"#N/A,3000\n1000,3500", "line 1: '#N/A'"},
      {"1000,2000\n#REF!,3000", "line 2: '#REF!'"},
      {"1000,2000\n1500,#N/A", "line 2: '#N/A'"},
      {"1025,,1200", "line 1: '1025,,1200' lacks a number in column 2"},
      {"1000,2000\n,2500,3000", "line 2: ',2500,3000' lacks a number in column 1"},
      {"source,target\n1,5,2,5", "line 2: '1,5,2,5' has more numbers"},
      {"source (beats),target (beats)\n1,2", "line 2: the header's unit"},
      {"target frame source frame\n1500 1000", "line 1: it is unclear"},
      {"1 2000\n2000 3000", "line 1: the time ratio here is 2000"},
      {"500 700\n1000 1300\nTotal 1500 2000", "line 3: 'Total 1500 2000' sums up"},
      {"name,from,to\nkick,500,700\nSum:,1500,2000", "line 3"},
      {"500,700\n1500,2000,TOTAL", "line 2"},
      {"from to", "no line with two numbers"},
      {"RIFF\0\0\0\0"sv, "not a text file"},
  };
  for (const auto& one : cases) {
    EXPECT_TRUE(fails_with(one.second, [&] { return time_map(one.first, 1); }));
  }
}

TEST(TimeMapFile, AHeaderInMillisecondsCountsThemAtAnyRate) {
  const InputFile file("map", "source_ms,target_ms\n500,1500\n");
  EXPECT_EQ(read_time_map(file, {44100, 88200}), TimeMap({{0.5, 1.5}}));
}

TEST(TimeMapFile, ATargetForTheFirstFrameIsADelay) {
  EXPECT_EQ(time_map("0 2000", 1), TimeMap({{0, 2}, {4, 4}}));
  EXPECT_EQ(time_map("0 0\n0 2000", 1).delay(), 2);
  EXPECT_EQ(read_time_map(InputFile("map", "0 500"), kSound).to_target(4), 4.5);
  EXPECT_TRUE(fails_with("line 2", [] { return time_map("0 500\n0 600", 1); }));
  EXPECT_TRUE(fails_with("line 1: the target is not before", [] { return time_map("0 4000", 1); }));
}

TEST(TimeMapFile, TiesAreSpreadToTheLimitOfTheRatio) {
  const auto spread = [](std::string_view text) {
    return read_time_map(InputFile("map", text), kSound, 1, Ties::kSpread);
  };
  EXPECT_NEAR(spread("1000 1000\n1000 2000").to_source(2), 1.001, 1e-12);
  EXPECT_EQ(spread("1000 0"), TimeMap({{1, 0.001}, {4, 4}}));
  EXPECT_NEAR(spread("1000 2000\n2000 2000").to_target(2), 2.001, 1e-12);
  EXPECT_NEAR(spread("3000 4000\n4000 4000").to_target(3), 3.999, 1e-12);
  EXPECT_TRUE(fails_with("line 2", [&] { return spread("1000 2000\n2000 1999"); }));
  EXPECT_TRUE(fails_with("line 1: the target is not before", [&] { return spread("0 4000"); }));
}

TEST(PitchMapFile, AHeaderDecidesTheOrderAndTheUnits) {
  for (const std::string_view text :
       {"semitones,frame,note\n12,1000,C5\n", "time (s);cents\n1;1200\n", "Ratio\tms\n2\t1000\n",
        "Pitch map\n1000 12\n"}) {
    EXPECT_EQ(pitch_map(text), pitch_map("1000 12")) << text;
  }
  EXPECT_TRUE(fails_with("not notes or freq", [] { return pitch_map("time_s,Hz\n1,44"); }));
  EXPECT_TRUE(fails_with("percent", [] { return pitch_map("seconds,percent\n0,0\n1,6"); }));
  EXPECT_TRUE(fails_with("no unit", [] { return pitch_map("time,semitones\n0,0\n2,12"); }));
}

std::vector<ContourPoint> contour(std::string_view text) {
  return read_pitch_contour(InputFile("f0", text));
}

TEST(ContourFile, ReadsWhatPitchTrackersWrite) {
  const std::vector<ContourPoint> wanted{{0, 0}, {0.5, 220}, {1, 0}, {1.5, 440}};
  for (const std::string_view text :
       {"time,frequency,confidence\n0.000,0,0.1\n0.500,220.000,0.9\n1.000,0,0.1\n1.500,440.000,1\n",
        "Time_s   F0_Hz\n0   --undefined--\n0.5   220\n1   --undefined--\n1.5   440\n",
        "\"ooTextFile\"\n\"PitchTier\"\n0 2 4\n0\t0\n0.5\t220\n1\t-220\n1.5\t440\n",
        "File type = \"ooTextFile\"\nObject class = "
        "\"PitchTier\"\n\n0\n2\n4\n0\n0\n0.5\n220\n1\n0\n1.5\n440\n",
        "File type = \"ooTextFile\"\nObject class = \"PitchTier\"\n\nxmin = 0 \nxmax = 2 \n"
        "points: size = 4 \npoints [1]:\n    number = 0 \n    value = 0 \n"
        "points [2]:\n    number = 0.5 \n    value = 220 \npoints [3]:\n    number = 1 \n    value "
        "= 0 \n"
        "points [4]:\n    number = 1.5 \n    value = 440 \n",
        "time,frequency,confidence\n0,931,0.05\n0.5,220,0.6\n1,47,0.05\n1.5,440,0.9\n",
        "0,nan,\n0.5,220,New Point\n1,,\n1.5,440,New Point\n",
        "f0 (kHz);time (ms)\n;0\n0,22;500\n#N/A;1000\n0,44;1500\n",
        ",time,midi\n0,0,\n1,0.5,57\n2,1,0\n3,1.5,69\n"}) {
    EXPECT_EQ(contour(text), wanted) << text;
  }
}

TEST(ContourFile, AGapInAGridIsUnvoiced) {
  std::string text;
  for (int n = 0; n < 30; ++n) text += std::to_string(n < 15 ? n : n + 50) + "0ms 220\n";
  const std::vector<ContourPoint> points = contour(text);
  ASSERT_EQ(points.size(), 32);
  EXPECT_NEAR(points[15].time, 0.15, 1e-9);
  EXPECT_NEAR(points[16].time, 0.64, 1e-9);
  EXPECT_EQ(points[15].hz + points[16].hz, 0);
}

TEST(ContourFile, ErrorsNameTheLine) {
  EXPECT_TRUE(fails_with("line 2: '22O'", [] { return contour("0,220\n1,22O"); }));
  EXPECT_TRUE(fails_with("line 2: the time 0", [] { return contour("1,220\n0,220"); }));
  EXPECT_TRUE(fails_with("line 1: 0.5 Hz", [] { return contour("220,0.5"); }));
  EXPECT_TRUE(fails_with("line 2: a contour's times", [] { return contour("frame,f0\n1,220"); }));
}

TEST(PitchMapFile, StepsAsRubberBandDoesOrGlides) {
  const PitchCurve steps = pitch_map(
      "1000 12\n3000 \xE2\x88\x92"
      "12");
  EXPECT_EQ(steps.at(0.999), 1);
  EXPECT_EQ(steps.at(1), 2);
  EXPECT_EQ(steps.at(2.999), 2);
  EXPECT_EQ(steps.at(9), 0.5);
  EXPECT_EQ(pitch_map("1s 2\n3s 0,5", PitchUnit::kRatio), steps);
  EXPECT_DOUBLE_EQ(pitch_map("1000 0\n3000 24", PitchUnit::kSemitones, PitchPath::kGlides).at(2),
                   2);
  EXPECT_TRUE(fails_with("line 2", [] { return pitch_map("2000 1\n1000 2"); }));
  EXPECT_TRUE(fails_with("line 1", [] { return pitch_map("0 0", PitchUnit::kRatio); }));
  EXPECT_TRUE(fails_with("72 semitones", [] { return pitch_map("0 100"); }));
}

}  // namespace
}  // namespace partita::test
