#include <gtest/gtest.h>

#include <random>
#include <set>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>

#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

constexpr int kVoiceRate = 22050;

double cents_apart(double hz, double other) { return std::abs(1200 * std::log2(hz / other)); }

/// Harmonics of amplitude 1 / h along `hz(t)`, under `envelope(t)`.
template <class Pitch, class Envelope>
Audio sawtooth(double seconds, int harmonics, Pitch hz, Envelope envelope, int rate = kVoiceRate) {
  double turns = 0;
  return generate(rate, 1, seconds, [&](double t, std::size_t) {
    turns += hz(t) / static_cast<double>(rate);
    double sum = 0;
    for (int h = 1; h <= harmonics && h * hz(t) < 0.45 * rate; ++h)
      sum += std::sin(kTau * h * turns) / h;
    return 0.2 * envelope(t) * sum;
  });
}

auto steady(double value) {
  return [value](double) { return value; };
}

auto vibrato(double hz, double cents) {
  return [=](double t) { return hz * std::exp2(cents / 1200 * std::sin(kTau * 5.5 * t)); };
}

/// Sounds from `start` to `end`, with ramps of 10 ms.
auto gate(double start, double end) {
  return [=](double t) { return std::clamp(std::min(t - start, end - t) / 0.01, 0.0, 1.0); };
}

/// The harmonic numbers of the voice that sounds at `hz` at that time.
std::set<int> harmonics_of(const Model& model, double hz, double time) {
  std::set<int> numbers;
  for (const Partial& partial : main_partials(model, 1e-5)) {
    if (partial.voice == kNone || partial.time.front() > time || partial.time.back() < time)
      continue;
    if (cents_apart(fundamental_at(model.voices[partial.voice], time), hz) < 20)
      numbers.insert(partial.harmonic);
  }
  return numbers;
}

TEST(Voices, EveryPitchFrom25HzTo2kHzIsHeard) {
  for (const double hz : {25.0, 41.2, 98.0, 311.0, 880.0, 2000.0}) {
    const Model model = analyze(sawtooth(1, 12, steady(hz), gate(0, 1)), without_atoms_or_noise());
    ASSERT_EQ(model.voices.size(), 1) << hz;
    EXPECT_LT(cents_apart(fundamental_at(model.voices[0], 0.5), hz), 2) << hz;
    EXPECT_GT(model.voices[0].confidence, 0.8) << hz;
    EXPECT_EQ(model.voices[0].stiffness, 0) << hz;
  }
}

TEST(Voices, EachNoteOfATuneInSemitonesHasOneFundamental) {
  const auto hz = [](double t) { return static_cast<int>(t / 0.5) % 2 == 0 ? 466.2 : 493.9; };
  const auto envelope = [](double t) {
    const double age = std::fmod(t, 0.5);
    return std::min({age / 0.03, std::max(1.3 - 6 * age, 0.5), (0.5 - age) / 0.2});
  };
  const Model model = analyze(sawtooth(2, 4, hz, envelope), without_atoms_or_noise());
  EXPECT_EQ(model.voices.size(), 4);
  const auto is_fundamental = [](const Partial& partial) { return partial.harmonic == 1; };
  EXPECT_EQ(std::ranges::count_if(main_partials(model), is_fundamental), 4);
}

TEST(Voices, AMissingFundamentalIsStillThePitch) {
  Audio audio = sawtooth(1, 10, steady(110), gate(0, 1));
  audio.add(sawtooth(1, 2, steady(110), gate(0, 1)), 0, -1);
  EXPECT_EQ(harmonics_of(analyze(audio, without_atoms_or_noise()), 110, 0.5),
            (std::set{3, 4, 5, 6, 7, 8, 9, 10}));
}

TEST(Voices, ALegatoLineIsOneVoiceWhoseHarmonicsAreUnbroken) {
  for (const double depth : {0.0, 30.0}) {
    const auto hz = [depth](double t) {
      const auto step = [t](double at) { return std::clamp((t - at) / 0.05 + 0.5, 0.0, 1.0); };
      return vibrato(220, depth)(t) * std::exp2((2 * step(0.7) - step(1.1) + 4 * step(1.5)) / 12);
    };
    const Model model = analyze(sawtooth(2.2, 8, hz, gate(0.3, 1.9)), without_atoms_or_noise());
    EXPECT_EQ(model.notes.size(), 4) << depth;
    ASSERT_EQ(model.voices.size(), 1) << depth;
    EXPECT_EQ(main_partials(model).size(), 8) << depth;
    for (const double t : {0.5, 0.9, 1.3, 1.7})
      EXPECT_EQ(harmonics_of(model, hz(t), t).size(), 8) << depth;
  }
}

TEST(Voices, ATrackThatPassesFromOneNoteToAnotherIsNotCut) {
  // Harmonics 3 and 6 of the first note go on as 2 and 4 of the second.
  const auto wave = [](double t, std::size_t) {
    double sum = 0;
    for (const int hundreds : {2, 3, 4, 6, 8, 9, 10, 12, 15}) {
      const double start = hundreds % 2 == 0 ? 0.1 : 0.8, end = hundreds % 3 == 0 ? 1.5 : 0.8;
      sum += gate(start, end)(t) * 0.4 / hundreds * std::sin(kTau * 100 * hundreds * t);
    }
    return sum;
  };
  const Model model = analyze(generate(kVoiceRate, 1, 1.6, wave), without_atoms_or_noise());
  const auto is_shared = [](const Partial& partial) {
    return cents_apart(partial.frequency[partial.size() / 2], 600) < 20;
  };
  EXPECT_EQ(std::ranges::count_if(main_partials(model), is_shared), 1);
  EXPECT_EQ(harmonics_of(model, 200, 0.4), (std::set{1, 2, 3, 4, 5, 6}));
  EXPECT_TRUE(harmonics_of(model, 300, 1.2).contains(1));
}

TEST(Voices, ANoteThatIsStruckAgainIsANewVoice) {
  const auto struck = [](double t) {
    return std::exp(-5 * std::fmod(t, 0.4)) * gate(0, 9)(std::fmod(t, 0.4) * 4);
  };
  EXPECT_EQ(analyze(sawtooth(1.2, 8, steady(196), struck), without_atoms_or_noise()).voices.size(),
            3);
}

TEST(Voices, AFastGlideIsOneVoiceWithAllItsHarmonics) {
  const auto hz = [](double t) { return 170 * std::exp2(0.4 * std::sin(kTau * 1.5 * t)); };
  const Audio audio = sawtooth(1, 20, hz, gate(0.05, 0.95));
  const Model model = analyze(audio, without_atoms_or_noise());
  EXPECT_EQ(model.voices.size(), 1);
  EXPECT_EQ(harmonics_of(model, hz(0.33), 0.33).size(), 20);
  EXPECT_GT(snr_db(audio, synthesize(model), 0.1), 30);
}

TEST(Voices, AStiffStringIsNumberedAndItsStiffnessStored) {
  for (const double stiffness : {1e-4, 4e-4, 2e-3}) {
    const Model model = analyze(
        generate(44100, 1, 1,
                 [=](double t, std::size_t) {
                   double sum = 0;
                   for (int h = 1; h <= 20; ++h) {
                     const double hz =
                         196 * h * std::sqrt((1 + stiffness * h * h) / (1 + stiffness));
                     sum += 0.2 / h * std::exp(-t * (1 + 0.1 * h)) * std::sin(kTau * hz * t);
                   }
                   return sum;
                 }),
        without_atoms_or_noise());
    ASSERT_EQ(model.voices.size(), 1) << stiffness;
    EXPECT_NEAR(model.voices[0].stiffness, stiffness, 0.03 * stiffness);
    EXPECT_EQ(harmonics_of(model, 196, 0.5).size(), 20) << stiffness;
  }
}

TEST(Voices, EachNoteOfATriadHasItsOwn) {
  std::mt19937 random(7);
  for (int trial = 0; trial < 4; ++trial) {
    const double root = 130 * std::exp2(static_cast<double>(random() % 18) / 12);
    const std::array notes{root, root * std::exp2((3 + trial % 2) / 12.0),
                           root * std::exp2(7 / 12.0)};
    Audio audio(kVoiceRate, 1, kVoiceRate);
    for (const double hz : notes) audio.add(sawtooth(1, 8, steady(hz), gate(0.05, 0.95)));
    const Model model = analyze(audio, without_atoms_or_noise());
    EXPECT_EQ(model.voices.size(), 3) << root;
    for (const double hz : notes) {
      const std::set<int> numbers = harmonics_of(model, hz, 0.5);
      EXPECT_TRUE(numbers.contains(1) && numbers.contains(2) && numbers.contains(7)) << hz;
    }
  }
}

TEST(Voices, ASoftSingerIsHeardBesideALoudSteadyNote) {
  Audio audio = sawtooth(1.5, 10, steady(147), gate(0, 1.5));
  audio.add(sawtooth(1.5, 8, vibrato(415, 40), gate(0, 1.5)), 0, 0.3F);
  const Model model = analyze(audio, without_atoms_or_noise());
  for (const double t : {0.4, 0.75, 1.1}) {
    EXPECT_GE(harmonics_of(model, 147, t).size(), 8) << t;
    EXPECT_GE(harmonics_of(model, vibrato(415, 40)(t), t).size(), 6) << t;
  }
}

TEST(Voices, VibratoIsNeitherAnOnsetNorAnotherNote) {
  for (const auto& [hz, cents] :
       {std::pair{440.0, 40.0}, {330.0, 70.0}, {110.0, 100.0}, {880.0, 40.0}}) {
    const Model model =
        analyze(sawtooth(2, 24, vibrato(hz, cents), steady(1), 44100), without_atoms_or_noise());
    EXPECT_EQ(model.onsets.size(), 1) << hz;
    EXPECT_EQ(model.voices.size(), 1) << hz;
  }
}

TEST(Voices, NoneSoundsInSilenceOrAheadOfItsOnset) {
  const auto hz = [](double t) { return t < 0.25 ? 392 : 523; };
  const auto plucked = [](double t) {
    return t < 0.5 ? std::exp(-std::fmod(t, 0.25) / 0.05) : t < 0.8 ? 1.0 : 0.0;
  };
  const Audio audio = sawtooth(1.2, 12, hz, plucked, 44100);
  const Audio rendered = synthesize(analyze(audio, without_atoms_or_noise()));
  const auto part = [](const Audio& sound, double from, double to) {
    return level_db(sound.slice(std::lround(from * 44100), std::lround((to - from) * 44100)));
  };
  EXPECT_NEAR(part(rendered, 0.234, 0.246), part(audio, 0.234, 0.246), 3);
  EXPECT_LT(part(rendered, 0.81, 1.2), -200);
}

TEST(Voices, AGivenContourOrRangeDecidesThePitch) {
  // Weak odd harmonics leave the octave in doubt.
  Audio audio = sawtooth(1, 6, steady(400), gate(0, 1));
  audio.add(sawtooth(1, 12, steady(200), gate(0, 1)), 0, 0.02F);
  AnalysisOptions options = without_atoms_or_noise();
  options.settings.set(analysis::kLowestPitch, 300);
  EXPECT_TRUE(harmonics_of(analyze(audio, options), 400, 0.5).contains(6));
  EXPECT_TRUE(harmonics_of(analyze(audio, options), 200, 0.5).empty());
  options = without_atoms_or_noise();
  options.pitches = {Voice{{0, 1}, {201, 201}}};
  EXPECT_TRUE(harmonics_of(analyze(audio, options), 200, 0.5).contains(12));
  options.pitches = {Voice{{1, 0}, {200, 200}}};
  EXPECT_THROW((void)analyze(audio, options), Error);
}

TEST(Voices, AFaintPassageAfterALoudOneIsAnalysedAsItIsAlone) {
  Audio faint(kVoiceRate, 1, 2 * kVoiceRate);
  for (int note = 0; note < 4; ++note) {
    faint.add(
        sawtooth(2, 10, vibrato(200 + 50 * note, 20), gate(0.2 + 0.45 * note, 0.55 + 0.45 * note)),
        0, 1e-3F);
  }
  Audio both(kVoiceRate, 1, 4 * kVoiceRate);
  both.add(white_noise(kVoiceRate, 1, 2, 0.2, 1));
  both.add(faint, 2 * kVoiceRate);
  const Model alone = analyze(faint);
  const Model after = analyze(both);
  const auto late = [](const Onset& onset) { return onset.time > 2.1; };
  EXPECT_EQ(std::ranges::count_if(after.onsets, late), alone.onsets.size());
  EXPECT_EQ(after.voices.size(), 4);
  const double due = snr_db(faint, synthesize(alone), 0.2);
  EXPECT_GT(snr_db(faint, synthesize(after).slice(2 * kVoiceRate, faint.length()), 0.2), due - 2);
}

}  // namespace
}  // namespace partita
