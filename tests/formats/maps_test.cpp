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
      {"0 100", "line 1: the source position 0"},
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
      {"from to", "no line with two numbers"},
      {"RIFF\0\0\0\0"sv, "not a text file"},
  };
  for (const auto& one : cases) {
    EXPECT_TRUE(fails_with(one.second, [&] { return time_map(one.first, 1); }));
  }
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
