// Notes, and the edits that use them, on voices that are built by hand.
#include <partita/notes.hpp>

#include <gtest/gtest.h>

#include <random>

#include <partita/diff.hpp>
#include <partita/error.hpp>
#include <partita/note_edit.hpp>

#include "libmodel/edit/retiming.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/shares.hpp"
#include "tests/libmodel/editing/random_model.hpp"

namespace partita {
namespace {

using Curve = std::function<double(double)>;

double one_formant(double hz) { return 0.1 * std::exp(-std::abs(hz - 1000) / 500); }

/// Adds a voice of twelve harmonics under `one_formant`, as a note.
void add_voice(
    Model& model, double start, double end, const Curve& key,
    const Curve& gain = [](double) { return 1; }) {
  Voice voice;
  std::vector<double> turns;
  for (int n = 0; n <= std::lround((end - start) * 200); ++n) {
    voice.time.push_back(start + n / 200.0);
    voice.fundamental.push_back(440 * std::exp2((key(voice.time[n]) - 69) / 12));
    turns.push_back(
        n == 0 ? 0 : turns.back() + (voice.fundamental[n - 1] + voice.fundamental[n]) / 400.0);
  }
  for (int h = 1; h <= 12; ++h) {
    Partial partial;
    partial.voice = static_cast<std::int32_t>(model.voices.size());
    partial.harmonic = h;
    partial.time = voice.time;
    for (std::size_t n = 0; n < turns.size(); ++n) {
      partial.frequency.push_back(h * voice.fundamental[n]);
      partial.amplitude.push_back(one_formant(partial.frequency[n]) * gain(voice.time[n]));
      partial.phase.push_back(dsp::wrap(dsp::kTau * h * turns[n]));
    }
    model.partials.push_back(partial);
  }
  model.voices.push_back(voice);
  // As a score would give it: to the nearest key.
  Note& note = model.notes.emplace_back(Note{.start = start, .end = end});
  note.hz = notes::hz_of(std::round(key((start + end) / 2)));
  note.id = note.voice = model.next_note_id++;
  notes::refit_notes(model);
}

Model sung(double key, double swing = 0) {
  Model model = test::silent_model(1.5, 1, 16000);
  add_voice(model, 0, 1.5, [=](double t) { return key + swing * std::sin(dsp::kTau * 6 * t + 1); });
  return model;
}

double loudest_hz(const Model& model) {
  return std::ranges::max(components(model, Layer::kPartials), {}, &Component::energy).hz;
}

TEST(Notes, NamesAndKeysAgree) {
  EXPECT_EQ(note_name(261.63), "C4");
  EXPECT_EQ(note_name(185), "F#3");
  EXPECT_EQ(named_keys("a4, Bb2:C3,Cb4"), (std::vector{69, 46, 47, 48, 59}));
  EXPECT_THROW((void)named_keys("H4"), UsageError);
  EXPECT_EQ(named_scale("F:major").nearest(70.8), 70);
  EXPECT_EQ(named_scale("C4,G4").nearest(80), 67);
}

TEST(Notes, MeasuresPitchVibratoAndDecay) {
  Model model = test::silent_model(1.5, 1, 16000);
  add_voice(model, 0, 1.5, [](double t) { return 57.2 + 0.4 * std::sin(dsp::kTau * 6 * t); });
  add_voice(
      model, 0, 1.5, [](double) { return 64; }, [](double t) { return std::pow(10, -t); });
  const std::vector<Note> notes = find_notes(model);
  ASSERT_EQ(notes.size(), 2U);
  EXPECT_NEAR(key_of(notes[0].hz), 57.2, 0.01);
  EXPECT_NEAR(notes[0].vibrato_hz, 6, 0.1);
  EXPECT_NEAR(notes[0].vibrato_cents, 40, 2);
  EXPECT_EQ(notes[1].vibrato_hz, 0);
  EXPECT_NEAR(notes[1].decay_db_per_s, 20, 0.2);
}

TEST(Notes, ThePartsAddUpToTheWhole) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    Model model = test::random_model(seed);
    if (seed % 2 == 0) model.residual = Residual{test::white_noise(16000, 2, 1, 0.01, seed), {}};
    Audio sum(model.rate, model.channels, model.length);
    for (const edit::Parts parts :
         {edit::Parts{true, false, false}, {false, true, false}, {false, false, true}}) {
      edit::Selection selection;
      selection.parts = parts;
      sum.add(synthesize(edit::scale(model, selection, 1, 0)));
    }
    EXPECT_GT(test::snr_db(synthesize(model), sum), 90) << seed;
  }
}

TEST(Notes, ANoteTakesTheAtomsBesideItsHarmonics) {
  Model model = sung(57);
  add_voice(model, 0, 1.5, [](double) { return 63; });
  model.atoms = {{0.5, 0.5}, {0.09F, 0.09F}, {882, 935}, {0.005F, 0.005F}, {0, 0}};
  notes::refit_notes(model);
  edit::Selection selection;
  selection.keys = {57};
  const Model rest = edit::scale(model, selection, 0, 1);
  Model other = test::silent_model(1.5, 1, 16000);
  add_voice(other, 0, 1.5, [](double) { return 63; });
  other.atoms = {{0.5}, {0.09F}, {935}, {0.005F}, {0}};
  EXPECT_GT(test::snr_db(synthesize(other), synthesize(rest)), 20);
  const auto left_at = [&](float hz) {
    double sum = 0;
    for (std::size_t n = 0; n < rest.atoms.size(); ++n)
      sum += rest.atoms.frequency[n] == hz ? rest.atoms.amplitude[n] / 0.005 : 0;
    return sum;
  };
  EXPECT_NEAR(left_at(882), 0, 0.02);
  EXPECT_NEAR(left_at(935), 1, 0.02);
}

TEST(Notes, AHarmonicThatTwoNotesHaveIsSplitByTheirPowers) {
  Note low{.start = 0, .end = 1, .time = {0, 1}, .fundamental = {200, 200}, .gain = {0.5, 0.5}};
  Note high = low;
  low.weight = {0.8, 0.6};
  high.fundamental = {400, 400};
  high.weight = {0.8, 0.6};
  const std::vector<Note> both{low, high};
  const Audio silence(16000, 1, 16000);
  const notes::Shares shares(both, source_of(silence), 0, 1);
  std::vector<notes::Share> found;
  shares.at(0.5).divide(400, found);
  ASSERT_EQ(found.size(), 2U);
  EXPECT_NEAR(found[0].part, 0.36, 1e-3);
  EXPECT_NEAR(found[1].part, 0.64, 1e-3);
}

TEST(Notes, AreFoundAnewOnceAProgramHasChangedThePartials) {
  Model model = sung(57);
  model.notes[0].instrument = "oboe";
  model.notes[0].hz = 100;
  EXPECT_EQ(find_notes(model).at(0).hz, 100);
  model.notes[0].hz = 220;
  model.partials = sung(58).partials;
  const Note note = find_notes(model).at(0);
  EXPECT_NEAR(key_of(note.hz), 58, 0.02);
  EXPECT_EQ(note.instrument, "oboe");
}

TEST(Notes, InALineNoGridOrLengthMakesTwoOverlap) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const auto draw = [&](double low, double high) {
      return std::lerp(low, high, random() / 0x1p32);
    };
    std::vector<Note> line;
    for (double at = 0; line.size() < 12; at = line.back().end + std::max(draw(-0.2, 0.2), 0.0)) {
      const double end = at + draw(0.06, 0.6);
      line.push_back({.start = at, .end = end, .time = {at, end}, .gain = {1, 1}});
    }
    const edit::Retiming change{edit::Grid{draw(60, 180), 2}, draw(0, 1), draw(0.5, 2)};
    const auto timings = edit::timings_for(line, std::vector(line.size(), true), change, {});
    for (std::size_t n = 0; n + 1 < line.size(); ++n) {
      EXPECT_GT(timings[n].new_end, timings[n].new_start) << seed;
      EXPECT_LE(timings[n].new_end, timings[n + 1].new_start + 0.01) << seed;
    }
  }
}

TEST(Notes, TuningKeepsTheVibratoAndTheFormant) {
  const Model tuned = edit::tune(sung(55.3, 0.3), named_scale("B3"));
  const Note note = find_notes(tuned).at(0);
  EXPECT_NEAR(key_of(note.hz), 59, 0.01);
  EXPECT_NEAR(note.vibrato_cents, 30, 2);
  EXPECT_NEAR(loudest_hz(tuned), 4 * 246.94, 5);
}

TEST(Notes, WithoutItsVibratoEveryHarmonicIsStraight) {
  const Model straight = edit::scale_vibrato(sung(57, 0.5), 0);
  for (int h = 1; h <= 12; ++h) {
    const Partial partial = straight.partials.at(h - 1);
    for (int n = 20; n < 130; ++n)
      EXPECT_NEAR(key_of(test::hz_at(partial, n * 0.0101) / h), 57, 0.04);
  }
  EXPECT_NEAR(find_notes(edit::scale_vibrato(sung(57, 0.5), 2)).at(0).vibrato_cents, 100, 4);
}

TEST(Notes, AMorphKeepsAFormantThatBothHaveAndFollowsItsAmount) {
  EXPECT_NEAR(loudest_hz(edit::morph(sung(53), sung(65), 0.5)), 4 * 246.94, 5);
  const Model ramp = edit::morph(sung(53), sung(65), std::vector<edit::Amount>{{0, 0}, {1.5, 1}});
  for (const double time : {0.25, 0.75, 1.25})
    EXPECT_NEAR(key_of(test::hz_at(ramp.partials.at(0), time)), 53 + 8 * time, 0.05);
}

TEST(Notes, CrossSynthesisMovesTheFormantAndKeepsTheLevel) {
  Model flat = sung(59);
  std::ranges::fill(flat.partials.knots.amplitude, 0.02F);
  const Model crossed = edit::with_envelope_of(flat, sung(50));
  EXPECT_NEAR(loudest_hz(crossed), 4 * 246.94, 1);
  EXPECT_NEAR(test::level_db(synthesize(crossed)), test::level_db(synthesize(flat)), 0.5);
}

TEST(Notes, ASummaryNamesTheNoteThatChangedAndTheTrackThatWasSplit) {
  const Model a = sung(57.3);
  const diff::Summary tuned =
      diff::summarize(a, edit::tune(a, named_scale("chromatic")), {.global = false});
  ASSERT_EQ(tuned.notes.size(), 1U);
  EXPECT_NEAR(tuned.notes[0].b.value_or(Note{}).hz, 220, 0.1);
  edit::Selection moment;
  moment.time = {0.7, 0.72};
  moment.harmonics = {3, 3};
  const diff::Summary cut = diff::summarize(a, edit::scale(a, moment, 0, 1));
  EXPECT_EQ(cut.relation, diff::Relation::kEdited);
  ASSERT_EQ(cut.splits.size(), 1U);
  EXPECT_EQ(cut.splits[0].pieces, (std::vector<std::size_t>{2, 3}));
}

}  // namespace
}  // namespace partita
