#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include <partita/analysis.hpp>
#include <partita/estimators.hpp>
#include <partita/measures.hpp>
#include <partita/notes.hpp>

#include "libmodel/analysis/notes/network.hpp"
#include "libmodel/analysis/registry.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/targets.hpp"

namespace partita {
namespace {

double hz_of_key(double key) { return 440 * std::exp2((key - 69) / 12); }

/// Adds harmonics `lowest` to `highest`, of amplitude 1 / h, along `key(t)`.
template <class Key>
void play_along(Audio& audio, double start, double end, Key key, int lowest = 1, int highest = 8,
                float gain = 0.1F) {
  const int rate = audio.rate();
  double cycles = 0;
  const auto wave = [&](double t, std::size_t) {
    const double hz = hz_of_key(key(t));
    cycles += hz / rate;
    double sum = 0;
    for (int h = lowest; h <= highest && h * hz < 0.48 * rate; ++h)
      sum += std::sin(dsp::kTau * h * cycles) / h;
    return sum * std::min({1.0, t / 0.01, (end - start - t) / 0.01});
  };
  audio.add(test::generate(rate, 1, end - start, wave), std::lround(start * rate), gain);
}

void play(Audio& audio, double start, double end, double key, int lowest = 1, int highest = 8,
          float gain = 0.1F) {
  play_along(
      audio, start, end, [key](double) { return key; }, lowest, highest, gain);
}

Audio silence_of(double seconds, int rate = 16000) {
  return {rate, 1, static_cast<std::size_t>(seconds * rate)};
}

struct Played {
  double start, end, key;
};

/// Each must be found, with both its times and its pitch, and nothing else.
void expect_notes(const Audio& audio, const std::vector<Played>& due,
                  const AnalysisOptions& options = {}) {
  const std::vector<Note> found = detect_notes(source_of(audio), options);
  EXPECT_TRUE(std::ranges::is_sorted(found, {}, &Note::start));
  EXPECT_EQ(found.size(), due.size());
  for (const Played& played : due) {
    const auto is_it = [&](const Note& note) {
      return std::abs(note.start - played.start) < 0.05 && std::abs(note.end - played.end) < 0.07 &&
             std::abs(key_of(note.hz) - played.key) < 0.5;
    };
    EXPECT_TRUE(std::ranges::any_of(found, is_it))
        << "key " << played.key << " at " << played.start;
  }
}

TEST(NoteDetection, EveryKeyOfAPianoIsFound) {
  Audio audio = silence_of(44.2);
  std::vector<Played> due;
  for (int key = 21; key <= 108; ++key) {
    const double start = 0.1 + 0.5 * (key - 21);
    due.push_back({start, start + 0.4, static_cast<double>(key)});
    play(audio, start, start + 0.4, key, 1, 5);
  }
  expect_notes(audio, due);
}

TEST(NoteDetection, PureTonesAreNotesFromD2Up) {
  for (const double key : {38.0, 50.3, 69.0, 83.5, 108.0}) {
    Audio audio = silence_of(1);
    play(audio, 0.2, 0.8, key, 1, 1);
    expect_notes(audio, {{0.2, 0.8, key}});
  }
}

TEST(NoteDetection, ASlurUnderWideVibratoIsTwoNotes) {
  for (const double depth : {0.5, 1.0}) {
    Audio audio = silence_of(2.4);
    play_along(audio, 0.2, 2.2, [depth](double t) {
      return 65 + 2 * std::clamp((t - 1) / 0.08 + 0.5, 0.0, 1.0) +
             depth * std::sin(dsp::kTau * 5.5 * t);
    });
    expect_notes(audio, {{0.2, 1.2, 65}, {1.2, 2.2, 67}});
  }
}

TEST(NoteDetection, ASlowGlideIsOneNote) {
  Audio audio = silence_of(2.4);
  play_along(audio, 0.2, 2.2, [](double t) { return 57 + 1.5 * t; });
  expect_notes(audio, {{0.2, 2.2, 58.5}});
}

TEST(NoteDetection, AMissingFundamentalIsOneNote) {
  Audio audio = silence_of(1.4);
  play(audio, 0.2, 1.2, 55, 3, 6);
  expect_notes(audio, {{0.2, 1.2, 55}});
}

TEST(NoteDetection, ANoteOnAHeldNotesHarmonicIsFoundAndCutsNothing) {
  Audio audio = silence_of(2.2);
  play(audio, 0.1, 2, 48);
  play(audio, 0.7, 1.5, 60);
  expect_notes(audio, {{0.1, 2, 48}, {0.7, 1.5, 60}});
}

TEST(NoteDetection, AChordThatSoundsAtTheStartIsFoundAtAnyRate) {
  for (const int rate : {8000, 22050, 96000}) {
    Audio audio = silence_of(2, rate);
    for (const int key : {60, 64, 67}) play(audio, -0.5, 1.5, key);
    expect_notes(audio, {{0, 1.5, 60}, {0, 1.5, 64}, {0, 1.5, 67}});
  }
}

TEST(NoteDetection, AVeryQuietPassageAfterALoudOneHasItsNotes) {
  Audio audio = silence_of(5);
  play(audio, 0, 2, 57, 1, 8, 0.3F);
  std::vector<Played> due{{0, 2, 57}};
  for (int n = 0; n < 3; ++n) {
    due.push_back({2.3 + 0.8 * n, 3 + 0.8 * n, 60.0 + 4 * n});
    play(audio, due.back().start, due.back().end, due.back().key, 1, 8, 3e-4F);
  }
  expect_notes(audio, due);
}

TEST(NoteDetection, NoiseAndSilenceHaveNone) {
  expect_notes(test::white_noise(16000, 1, 2, 0.1, 3), {});
  expect_notes(silence_of(1), {});
  expect_notes(silence_of(0), {});
}

TEST(NoteDetection, NotesAreTheSameHoweverTheSoundIsCut) {
  std::mt19937 random(3);
  Audio audio = silence_of(13);
  std::vector<Played> due{{0.1, 12.8, 45}};
  // Some start on the very boundaries of the shortest segments.
  for (int n = 1; n < 25; ++n) {
    const double start = 0.512 * n + 0.001 * static_cast<double>(random() % 40) - 0.02;
    due.push_back({start, start + 0.35, std::array{62.0, 65.0, 68.0, 71.0, 74.0}[random() % 5]});
  }
  for (const Played& note : due) play(audio, note.start, note.end, note.key);
  for (const double seconds : {1.0, 1.7, 60.0}) {
    AnalysisOptions options;
    options.settings.values["segments.length"] = seconds;
    expect_notes(audio, due, options);
  }
}

TEST(NoteDetection, AnotherEstimatorsNotesAreJoinedAcrossSegments) {
  const std::vector<Played> due{{0.5, 9.5, 60}, {2, 3.07, 72}, {3.08, 4, 72}, {6.1, 6.2, 60.9}};
  const auto as_far_as_seen = [&](const analysis::Segment& segment, const Settings&) {
    const double origin = static_cast<double>(segment.first) / segment.source.rate();
    std::vector<Note> notes;
    for (const Played& played : due) {
      Note note;
      note.start = std::max(played.start - origin, 0.0);
      note.end = std::min(played.end - origin, segment.source.seconds());
      note.hz = hz_of_key(played.key);
      if (note.end > note.start) notes.push_back(note);
    }
    return notes;
  };
  Estimators estimators;
  estimators.registry()->add({"given", "", {}, analysis::NoteStage(as_far_as_seen)});
  AnalysisOptions options;
  options.registry = estimators.registry();
  options.settings.estimators["notes"] = "given";
  options.settings.values["segments.length"] = 1;
  expect_notes(test::tone(16000, 10, 100), due, options);
}

TEST(NoteNetwork, GivesWhatTheTrainingCodeGives) {
  struct Point {
    int frame, key;
    transcription::Activation due;
  };
  const std::vector<Point> points{
#include "tests/libmodel/analysis/note_network_points.inc"
  };
  // The sound of datasets/notes/reference.py.
  const auto wave = [](double t, std::size_t) {
    double sum = 0.02 * std::sin(dsp::kTau * 3000 * t * t);
    for (int h = 1; h <= 6; ++h) {
      sum += (t >= 0.2) * std::exp(-2 * t) * 0.3 / h * std::sin(dsp::kTau * 110 * h * t);
      sum += (t >= 0.6) * 0.1 / h * std::sin(dsp::kTau * 403 * h * t);
    }
    return sum;
  };
  test::on_each_target([&] {
    const auto frames = transcription::activations(
        transcription::features(test::generate(transcription::kRate, 1, 1.28, wave), 0, 80, 1));
    ASSERT_GT(points.size(), 20);
    for (const auto& [frame, key, due] : points) {
      const transcription::Activation& got = frames[frame][key];
      EXPECT_NEAR(got.onset, due.onset, 1e-3) << frame << " " << key;
      EXPECT_NEAR(got.sounding, due.sounding, 1e-3) << frame << " " << key;
      EXPECT_NEAR(got.offset, due.offset, 1e-3) << frame << " " << key;
    }
  });
}

std::vector<Note> table_of(const std::vector<Played>& rows) {
  std::vector<Note> notes;
  for (const Played& row : rows) {
    Note& note = notes.emplace_back();
    note.start = row.start;
    note.end = row.end;
    note.hz = hz_of_key(row.key);
  }
  return notes;
}

TEST(NoteAccuracy, CountsTheLargestMatching) {
  // The first note due could take either of the first two found, and the second only the first.
  const auto due = table_of({{1.04, 2, 60}, {0.96, 2, 60}, {3, 4, 64}, {5, 6, 67}});
  const auto found =
      table_of({{1, 2, 60}, {1.08, 2.1, 60.4}, {3.05, 3.5, 64}, {5, 6, 67.6}, {5.051, 6, 67}});
  const measures::NoteAccuracy accuracy = measures::note_accuracy(due, found);
  EXPECT_EQ(accuracy.matched, 3);
  EXPECT_DOUBLE_EQ(accuracy.precision, 3.0 / 5);
  EXPECT_DOUBLE_EQ(accuracy.recall, 3.0 / 4);
  EXPECT_DOUBLE_EQ(accuracy.f_measure, 6.0 / 9);
  EXPECT_DOUBLE_EQ(accuracy.f_measure_with_ends, 4.0 / 9);
  EXPECT_EQ(measures::note_accuracy(due, {}).f_measure, 0);
  EXPECT_EQ(measures::note_accuracy({}, {}).f_measure, 1);
}

}  // namespace
}  // namespace partita
