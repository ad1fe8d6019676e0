// What Bartkowiak and Januszkiewicz promise of each stage of their hybrid model (section III).
#include <gtest/gtest.h>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/peaks/multiresolution.hpp"
#include "libmodel/analysis/tracking/merging.hpp"
#include "tests/libmodel/papers/sounds.hpp"

namespace partita::test {
namespace {

using namespace analysis;
using dsp::kTau;

/// The paper's detector, and of the layers only `layer`.
AnalysisOptions only(const ParameterSpec& layer) {
  AnalysisOptions options;
  options.settings.estimators["onsets"] = "complex-domain";
  for (const auto& spec : {kTransientsEnabled, kPartialsEnabled, kAtomsEnabled, kNoiseEnabled})
    options.settings.set(spec, spec.name == layer.name ? 1 : 0);
  return options;
}

peaks::Resolutions peaks_of(const Audio& sound, std::vector<Onset> onsets = {},
                            const Settings& settings = {}) {
  Segment segment;
  segment.source = segment.remainder = sound;
  segment.end = segment.recording_length = sound.length();
  segment.onsets = std::move(onsets);
  segment.level = 0.3;
  return peaks::find_peaks(segment, std::get<PeakStage>(peak_estimators()[0].run), settings);
}

/// That of the strongest peak within `reach` of `hz`, in the frame at `time`.
float amplitude_near(const PeakFrames& peaks, double time, double hz, double reach) {
  const Peaks& frame = peaks.frames.at(std::lround(time / peaks.hop));
  float most = 0;
  for (std::size_t p = 0; p < frame.size(); ++p) {
    if (std::abs(frame.frequency[p] - hz) < reach) most = std::max(most, frame.amplitude[p]);
  }
  return most;
}

// III.A: the thresholds adapt to the local level, and pure noise raises no alarm.
TEST(HybridModel, TheDetectorFindsASoftNoteAndALoudOneAndNothingInNoise) {
  Audio notes = gated_tone(22050, 1.2, 0.3, 700, 0.02);
  notes.add(gated_tone(22050, 1.2, 0.8, 1100, 0.5));
  const std::vector<Onset> found = find_onsets(notes, only(kOnsetsEnabled));
  ASSERT_EQ(found.size(), 2);
  EXPECT_NEAR(found[0].time, 0.3, 0.002);
  EXPECT_NEAR(found[1].time, 0.8, 0.002);
  for (const Onset& onset : find_onsets(white_noise(22050, 1, 2, 0.1, 1), only(kOnsetsEnabled)))
    EXPECT_LT(onset.time, 0.005);  // where the noise itself begins
}

// Figure 1: subtracting the transient leaves the tone that it was struck over.
TEST(HybridModel, ATransientComesOffAHeldTone) {
  const Audio strike = generate(44100, 1, 0.5, [](double t, std::size_t) {
    const double age = t - 0.25;
    const double carrier = std::cos(kTau * 1800 * age) + 0.5 * std::sin(kTau * 4100 * age);
    return age < 0 ? 0 : 0.3 * std::exp(-age / 0.004) * carrier;
  });
  Audio sound = tone(44100, 0.5, 220, 0.1);
  sound.add(strike);
  EXPECT_GT(snr_db(strike, synthesize(analyze(sound, only(kTransientsEnabled)))), 20);
}

// III.B and Table I: close bass partials and a deeply modulated treble one, in one sound.
TEST(HybridModel, ThePeaksResolveTheBassAndFollowTheTreble) {
  const auto vibrato = [](double t) { return 5000 + 100 * std::sin(kTau * 5 * t); };
  const auto found = peaks_of(generate(44100, 1, 1, [](double t, std::size_t) {
    return 0.2 * (std::sin(kTau * 55 * t) + std::sin(kTau * 65.4 * t) +
                  std::sin(kTau * 5000 * t - 20 * std::cos(kTau * 5 * t)));
  }));
  for (std::size_t frame = 30; frame < 50; ++frame) {
    const double time = frame * found.agile.hop;
    EXPECT_NEAR(amplitude_near(found.steady, time, 55, 0.5), 0.2, 0.02) << time;
    EXPECT_NEAR(amplitude_near(found.steady, time, 65.4, 0.5), 0.2, 0.02) << time;
    EXPECT_NEAR(amplitude_near(found.agile, time, vibrato(time), 5), 0.2, 0.01) << time;
  }
}

// Figure 2: prediction keeps a new note out of the frames ahead of it, and the old one whole.
TEST(HybridModel, NoPeakComesAheadOfAStep) {
  Audio sound = tone(22050, 1, 500, 0.3);
  sound.add(gated_tone(22050, 1, 0.5, 800, 0.3));
  Onset onset{0.5};
  onset.rise_db.fill(20);
  const PeakFrames with = peaks_of(sound, {onset}).steady;
  EXPECT_LT(amplitude_near(with, 0.485, 800, 30), 0.001);
  EXPECT_NEAR(amplitude_near(with, 0.485, 500, 1), 0.3, 0.01);
  const PeakFrames without = peaks_of(sound, {onset}, Settings().set(kExtrapolate, 0)).steady;
  EXPECT_GT(amplitude_near(without, 0.485, 800, 30), 0.03);
}

// III.C: the predictor learns a vibrato from the start of a note, and then follows it further in
// one frame than the limit on a jump would allow.
TEST(HybridModel, PredictionFollowsAVibratoThatBreaksASimpleTracker) {
  PeakFrames peaks{0, 0.012, 1, {}};
  for (int frame = 0; frame < 150; ++frame) {
    const double t = frame * peaks.hop;
    const auto hz = static_cast<float>(4000 + 360 * std::min(t, 1.0) * std::sin(kTau * 6 * t));
    peaks.frames.push_back({{hz}, {0.1F}, {0}});
  }
  const auto track = std::get<TrackingStage>(tracking_estimators()[0].run);
  const std::vector<Track> tracks = track(peaks, {});
  ASSERT_EQ(tracks.size(), 1);
  EXPECT_EQ(tracks[0].size(), 150);
  EXPECT_GT(track(peaks, {{{"tracking.order", 0}}, {}}).size(), 5);
}

// III.D and figure 4: the broken pieces of a modulated partial become one trajectory.
TEST(HybridModel, MergingJoinsThePiecesOfAVibratoAndLeavesItsNeighbour) {
  constexpr double kStep = 0.012;
  const auto piece = [](int first, int last, double hz) {
    Knots knots;
    for (int n = first; n < last; ++n) {
      const auto now = static_cast<float>(hz + 25 * std::sin(kTau * 5 * n * kStep));
      knots.append({{n * kStep}, {now}, {0.1F}, {0}, {}, {}}, 0, 1);
    }
    return knots;
  };
  std::vector<Knots> tracks{piece(0, 32, 800), piece(36, 60, 800), piece(63, 90, 800),
                            piece(0, 90, 880)};
  tracking::merge(tracks, kStep, {10, 0.01, 12, 12});  // the paper's 10 Hz and 1 %
  ASSERT_EQ(tracks.size(), 2);
  EXPECT_EQ(tracks[0].size(), 32 + 24 + 27);
  EXPECT_EQ(tracks[1], piece(0, 90, 880));
}

// III.F and figure 6: at order 30, warping gives the low frequencies their detail.
TEST(HybridModel, WarpedPredictionKeepsTwoLowResonancesApart) {
  Audio sound = white_noise(44100, 1, 2, 0.003, 1);
  for (const int hz : {250, 750}) {
    Audio ringing = white_noise(44100, 1, 2, 1e-6 * hz, hz);
    constexpr double kRadius = 0.995;
    const double feedback = 2 * kRadius * std::cos(kTau * hz / 44100);
    for (std::size_t n = 2; n < ringing.length(); ++n)
      ringing[0][n] += feedback * ringing[0][n - 1] - kRadius * kRadius * ringing[0][n - 2];
    sound.add(ringing);
  }
  const auto valley_db = [](const Audio& audio) {
    dsp::Framer framer(dsp::hann(882), 882);  // bins of 50 Hz
    double peaks = 0, valley = 0;
    for (dsp::Sample centre = 2000; centre < 86000; centre += 441) {
      const auto power = framer.power_around(audio, centre);
      peaks += (power[5] + power[15]) / 2;
      valley += power[10];
    }
    return dsp::power_to_db(peaks / valley);
  };
  AnalysisOptions options = only(kNoiseEnabled);
  options.settings.set(noise::kOrder, 30);
  const double warped = valley_db(synthesize(analyze(sound, options)));
  options.settings.set(noise::kWarpCorner, 0);
  const double plain = valley_db(synthesize(analyze(sound, options)));
  EXPECT_NEAR(warped, valley_db(sound), 3);
  EXPECT_LT(plain, warped - 5);
}

}  // namespace
}  // namespace partita::test
