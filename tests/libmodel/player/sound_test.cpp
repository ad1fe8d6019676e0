// What one key sounds like.
#include <gtest/gtest.h>

#include <partita/measures.hpp>
#include <partita/synthesis.hpp>

#include "tests/libmodel/player/support.hpp"

namespace partita::test {
namespace {

Audio held(const Zone& zone, int key, double seconds, bool keeps_formants = false) {
  Player player(zone.rate(), {zone});
  player.keep_formants(keeps_formants);
  return performed(player, {key_down(0, key), key_up(seconds, key)}, seconds + 1);
}

TEST(PlayedNote, AtItsOwnPitchAndLengthIsWhatSynthesisMakes) {
  for (const bool keeps_residual : {false, true}) {
    AnalysisOptions options;
    options.keep_residual = keeps_residual;
    const Model model =
        RecordedNote{.channels = 2, .vibrato_cents = 20, .noise = 0.02}.model(options);
    const Zone zone(source_of(model), model.rate);
    EXPECT_NEAR(zone.key(), 57, 0.02);
    EXPECT_LT(zone.start(), 0.002);
    EXPECT_NEAR(zone.seconds(), 0.93, 0.07);
    EXPECT_LT(
        measures::audio_distance(synthesize(model), held(zone, 57, zone.seconds())).auditory_db, 1);
  }
}

TEST(PlayedNote, AKeyOfKnownLengthPlaysTheRecordedFade) {
  const Model model = RecordedNote{.seconds = 0.5, .release_db = 60}.model();
  Player player(model.rate, {Zone(source_of(model), model.rate)});
  const std::vector events{key_down(0, 57), key_up(model.notes.at(0).end, 57)};
  Audio out(model.rate, 1, played_length(player, events));
  std::int64_t done = 0;
  play(player, events, [&](const Audio& block) {
    out.add(block, done);
    done += static_cast<std::int64_t>(block.length());
  });
  EXPECT_EQ(done, out.length());
  EXPECT_EQ(out[0].back(), 0);
  EXPECT_LT(measures::audio_distance(synthesize(model), out).auditory_db, 1);
}

TEST(PlayedNote, IsInTuneAtEveryKeyAndRateThoughTheRecordingIsNot) {
  const Model model = RecordedNote{.hz = 224}.model();
  for (const int rate : {16000, 48000}) {
    const Zone zone(source_of(model), rate);
    for (const int key : {33, 50, 57, 70, 105}) {
      const Audio out = held(zone, key, 2);
      EXPECT_NEAR(mean_cents_off(out, hz_of_key(key), 0.2, 0.6), 0, 1) << key;
      EXPECT_NEAR(mean_cents_off(out, hz_of_key(key), 1.3, 1.7), 0, 1) << key;
    }
  }
}

TEST(PlayedNote, DoesNotAliasFourOctavesUp) {
  const Audio out = held(RecordedNote{.harmonics = 30}.zone(), 105, 2);
  const double fundamental = tone_db(out, 3520, 0.2, 1.9);
  EXPECT_NEAR(fundamental, dsp::power_to_db(0.04), 0.5);
  for (int h = 4; h <= 30; ++h) {
    const double folded = std::abs(std::remainder(h * 3520.0, out.rate()));
    EXPECT_LT(tone_db(out, folded, 0.2, 1.9), fundamental - 80) << h;
  }
}

TEST(PlayedNote, KeepsTheSpeedAndDepthOfItsVibrato) {
  const Zone zone = RecordedNote{.vibrato_cents = 30}.zone();
  for (const int key : {57, 69}) {
    const std::vector<double> cents = cents_off(held(zone, key, 6), hz_of_key(key), 1, 5);
    int crossings = 0;
    for (std::size_t n = 1; n < cents.size(); ++n) crossings += cents[n] * cents[n - 1] < 0 ? 1 : 0;
    EXPECT_NEAR(crossings, 2 * 5.5 * 4, 1);
    EXPECT_NEAR(std::ranges::max(cents), 30, 4);
    EXPECT_NEAR(std::ranges::min(cents), -30, 4);
  }
}

TEST(PlayedNote, SustainsWithoutASwellOrAClickThoughTheRecordingFades) {
  const Audio out = held(RecordedNote{.vibrato_cents = 15, .decay_db = 5}.zone(), 57, 8);
  const double level = level_between(out, 3, 8);
  EXPECT_NEAR(level, level_between(out, 0.1, 1), 1);
  for (int n = 30; n < 79; ++n) {
    EXPECT_NEAR(level_between(out, n * 0.1, n * 0.1 + 0.1), level, 0.5);
    EXPECT_LT(tone_db(out, 4000, n * 0.1, n * 0.1 + 0.2), level - 80);  // above its harmonics
  }
}

TEST(PlayedNote, NeverRepeatsItsNoise) {
  const Audio out = held(RecordedNote{.noise = 0.1, .harmonics = 3}.zone(), 57, 6);
  // Differences of a high order leave only the noise.
  std::vector<double> noise(out[0].begin() + out.rate(), out[0].begin() + 5 * out.rate());
  for (int order = 0; order < 4; ++order) {
    for (std::size_t n = noise.size() - 1; n > 0; --n) noise[n] -= noise[n - 1];
  }
  const auto product = [&](std::size_t lag) {
    double sum = 0;
    for (std::size_t n = 10; n < 1000; ++n) sum += noise[n] * noise[n + lag];
    return sum;
  };
  const double own = product(0);
  for (std::size_t lag = 100; lag + 1000 < noise.size(); ++lag) ASSERT_LT(product(lag), own / 2);
}

TEST(PlayedNote, KeepsTheLevelOfItsNoiseWhenHeldAndTransposed) {
  const RecordedNote note{.noise = 0.05, .harmonics = 3};
  const auto noise_db = [](const Audio& audio, double hz, double from) {
    double sum = 0;
    for (int n = 0; n < 100; ++n) sum += std::norm(phasor_at(audio, hz + 10 * n, from, from + 0.5));
    return dsp::power_to_db(sum);
  };
  const double recorded = noise_db(note.sound(), 3000, 0.3);
  const Zone zone = note.zone();
  EXPECT_NEAR(noise_db(held(zone, 57, 3), 3000, 2), recorded, 1.5);
  EXPECT_NEAR(noise_db(held(zone, 69, 3), 6000, 2), recorded - 3, 1.5);
}

TEST(PlayedNote, MovesItsFormantWithTheKeyUnlessThatIsKept) {
  const auto formant = [](double hz) { return 0.03 + std::exp(-dsp::square((hz - 1320) / 300)); };
  const Zone zone = RecordedNote{.hz = 110, .harmonics = 40, .envelope = formant}.zone();
  const Audio moved = held(zone, 57, 1);
  const Audio kept = held(zone, 57, 1, true);
  EXPECT_GT(tone_db(moved, 2640, 0.2, 0.8), tone_db(moved, 1320, 0.2, 0.8) + 20);
  for (const double hz : {440, 1100, 1540, 2640}) {
    EXPECT_NEAR(tone_db(kept, hz, 0.2, 0.8) - tone_db(kept, 1320, 0.2, 0.8),
                dsp::power_to_db(dsp::square(formant(hz) / formant(1320))), 1);
  }
  EXPECT_NEAR(level_between(kept, 0.2, 0.8), level_between(moved, 0.2, 0.8), 0.5);
}

TEST(PlayedNote, IsReleasedAsTheRecordingIsWheneverTheKeyRises) {
  for (const double release_db : {80, 200}) {
    const Zone zone = RecordedNote{.release_db = release_db}.zone();
    for (const double up : {0.3, 2.5}) {
      const Audio out = held(zone, 64, up);
      EXPECT_NEAR(level_between(out, up + 0.1, up + 0.13) - level_between(out, up + 0.2, up + 0.23),
                  release_db / 10, 1.5);
      EXPECT_LT(level_between(out, up + 0.9, up + 1), -90);
    }
  }
}

TEST(PlayedNote, GoesOnDecayingIfItWasStruckUnlessItIsToBeHeld) {
  const Model model = RecordedNote{.decay_db = 12}.model();
  const Audio out = held(Zone(source_of(model), model.rate), 60, 4);
  EXPECT_NEAR(level_between(out, 0.3, 0.5) - level_between(out, 3.3, 3.5), 36, 2);
  const Audio kept = held(Zone(source_of(model), model.rate, {.holds = true}), 60, 4);
  EXPECT_NEAR(level_between(kept, 0.3, 0.5), level_between(kept, 3.3, 3.5), 2);
}

TEST(PlayedNote, DiesAwayIfItIsShortAndFallsFastWhateverItsPitchDoes) {
  const RecordedNote pizzicato{.seconds = 0.35, .vibrato_cents = 30, .decay_db = 60};
  const Audio out = held(pizzicato.zone(), 57, 2);
  EXPECT_LT(level_between(out, 1.5, 2), level_between(out, 0, 0.1) - 60);
}

TEST(PlayedNote, DoesNotSwellBackAfterADiminuendo) {
  const Audio out = held(RecordedNote{.vibrato_cents = 15, .decay_db = 10}.zone(), 57, 4);
  for (int n = 1; n < 20; ++n)
    EXPECT_GT(level_between(out, n * 0.1, n * 0.1 + 0.1), level_between(out, 3, 4) - 2.2) << n;
}

TEST(PlayedNote, MorphsIntoOneToneBetweenTheTwo) {
  const Zone dull =
      RecordedNote{.envelope = [](double hz) { return dsp::square(220 / hz); }}.zone();
  const Zone bright = RecordedNote{.hz = 262, .envelope = [](double) { return 0.3; }}.zone();
  Player player(dull.rate(), {dull}, {bright});
  const auto at = [&](double amount, int wheel = 0) {
    player.set_morph(amount);
    return performed(player, {key_down(0, 69), controller(0.1, 1, wheel)}, 2);
  };
  const auto tilt = [](const Audio& out) {
    return tone_db(out, 4 * 440, 1, 2) - tone_db(out, 440, 1, 2);
  };
  EXPECT_NEAR(tilt(at(0)), -24.1, 0.5);
  EXPECT_NEAR(tilt(at(1)), 0, 0.5);
  EXPECT_NEAR(tilt(at(0, 127)), 0, 0.5);
  const Audio half = at(0.5);
  EXPECT_NEAR(tilt(half), -12, 2);
  // The two are as loud, and would beat or cancel if they were only mixed.
  for (const double time : {0.2, 0.6, 1.0, 1.4, 1.8})
    EXPECT_NEAR(level_between(half, time, time + 0.1), level_between(at(0), 0.2, 0.8), 0.5);
}

TEST(PlayedNote, NeedsNoPartialsInItsModelAndMixesManyChannels) {
  AnalysisOptions options;
  options.settings.values["partials.enabled"] = 0;
  const Model model = RecordedNote{.channels = 3}.model(options);
  const Zone zone(source_of(model), model.rate);
  EXPECT_EQ(zone.channels(), 1);
  const Audio out = held(zone, 64, 2);
  EXPECT_NEAR(tone_db(out, hz_of_key(64), 1, 2), dsp::power_to_db(0.04), 1);
}

TEST(PlayedNote, IsOneNoteOfAPhrase) {
  const RecordedNote first{.hz = 220, .seconds = 0.4};
  Audio phrase = first.sound().slice(0, 2 * first.rate);
  phrase.add(RecordedNote{.hz = 311.13}.sound(), first.rate / 2);
  const ModelSource model = source_of(analyze(phrase));
  std::string notice;
  const Zone longest(model, first.rate,
                     {.listener = [&](Remark, const std::string& text) { notice = text; }});
  EXPECT_NEAR(longest.key(), 63, 0.03);
  EXPECT_NE(notice.find("D#4"), std::string::npos);
  const Audio later = held(longest, 63, 1);
  EXPECT_LT(tone_db(later, 220, 0, 0.2), tone_db(phrase, 220, 0.5, 0.7) - 15);
  const Audio earlier = held(Zone(model, first.rate, {.id = 0}), 57, 0.4);
  EXPECT_LT(tone_db(earlier, 311.13, 0.5, 1), -70);
  EXPECT_THROW(Zone(model, first.rate, {.id = 99}), UsageError);
  EXPECT_THROW(Zone(source_of(analyze(Audio(first.rate, 1, 9000))), first.rate), Error);
}

}  // namespace
}  // namespace partita::test
