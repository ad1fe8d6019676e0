#include <gtest/gtest.h>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/transform/correction.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

constexpr int kRate = 44100;

Model analyze_without(const Audio& audio, std::initializer_list<ParameterSpec> layers) {
  AnalysisOptions options;
  for (const ParameterSpec& layer : layers) options.settings.set(layer, 0);
  return analyze(audio, options);
}

Model noise_alone(const Audio& audio) {
  using namespace analysis;
  return analyze_without(audio, {kTransientsEnabled, kPartialsEnabled, kAtomsEnabled});
}

/// The mean cross-spectrum of two channels between two frequencies.
std::complex<double> cross(const Audio& audio, double low, double high, std::size_t a = 0,
                           std::size_t b = 0) {
  dsp::RealFft fft(2048);
  const auto window = dsp::hann(2048);
  std::complex<double> sum = 0;
  double count = 0;
  for (std::size_t first = 0; first + 2048 <= audio.length(); first += 512) {
    dsp::read_frame(audio[a], first, window, fft.samples());
    fft.forward();
    const std::vector<dsp::Complex> other(fft.spectrum().begin(), fft.spectrum().end());
    dsp::read_frame(audio[b], first, window, fft.samples());
    fft.forward();
    for (std::size_t k = low * 2048 / kRate; k < high * 2048 / kRate; ++k, ++count) {
      sum += fft.spectrum()[k] * std::conj(other[k]);
    }
  }
  return sum / count;
}

double band_db(const Audio& audio, double low, double high) {
  return dsp::power_to_db(cross(audio, low, high).real());
}

Audio resonant_noise(double hz) {
  Audio sound = white_noise(kRate, 1, 2, 0.01, 5);
  const double pull = 2 * 0.97 * std::cos(kTau * hz / kRate);
  for (std::size_t n = 2; n < sound.length(); ++n)
    sound[0][n] += pull * sound[0][n - 1] - 0.9409 * sound[0][n - 2];
  return sound;
}

TEST(WarpedPrediction, AKnownEnvelopeIsFittedAsItself) {
  dsp::WarpedEnvelope envelope(0.6);
  const std::vector<float> reflection{-0.7F, 0.4F};
  // 1 / |1 + k1 (1 + k2) / z + k2 / z^2|^2
  std::vector<float> bands(128);
  for (std::size_t b = 0; b < bands.size(); ++b) {
    const auto z = std::polar(1.0, -dsp::kPi * (b + 0.5) / 128);
    bands[b] = 1 / dsp::power(1.0 - 0.98 * z + 0.4 * z * z);
  }
  std::vector<float> found(3);
  const float gain = envelope.fit(bands, found);
  EXPECT_NEAR(found[0], reflection[0], 1e-3);
  EXPECT_NEAR(found[1], reflection[1], 1e-3);
  EXPECT_NEAR(found[2], 0, 1e-3);
  (void)envelope.density(gain, found);
  EXPECT_NEAR(envelope.at(dsp::warped_angle(dsp::kPi * 40.5 / 128, -0.6)) / bands[40], 1, 5e-3);
}

TEST(Noise, KeepsItsLevelInEveryBandUnderAnyStretch) {
  const Audio source = resonant_noise(1500);
  for (const Model& model : {noise_alone(source), analyze(source)}) {
    for (const double ratio : {0.5, 1.0, 4.0}) {
      const Audio out = synthesize(timescale(model, TimeMap(ratio)));
      EXPECT_NEAR(level_db(out), level_db(source), 0.3) << ratio;
      for (double hz = 250; hz < 16000; hz *= 2) {
        EXPECT_NEAR(band_db(out, hz, 2 * hz), band_db(source, hz, 2 * hz), 0.7)
            << ratio << " " << hz;
      }
    }
  }
}

TEST(Noise, KeepsTheCoherenceAndPhaseBetweenChannels) {
  Audio source = white_noise(kRate, 3, 1, 0.1, 6);
  for (std::size_t n = 1; n < source.length(); ++n)
    source[1][n] = 0.6F * source[1][n] - 0.8F * source[0][n - 1];
  const Audio out = synthesize(timescale(noise_alone(source), TimeMap(2.0)));
  const auto coherence = [](const Audio& audio, std::size_t c) {
    return cross(audio, 3000, 5000, c, c + 1) / cross(audio, 3000, 5000).real();
  };
  EXPECT_LT(std::abs(coherence(out, 0) + std::polar(0.8, -kTau * 4000 / kRate)), 0.1);
  EXPECT_LT(std::abs(coherence(out, 1)), 0.1);
}

TEST(Noise, ItsResonanceMovesWithThePitchUnlessFormantsAreKept) {
  const Audio source = resonant_noise(1500);
  const Model model = noise_alone(source);
  const PitchCurve up(2.0);
  const Audio moved = synthesize(pitch(model, up, up));
  EXPECT_NEAR(level_db(moved), level_db(source), 0.3);
  EXPECT_GT(band_db(moved, 2800, 3200), band_db(moved, 1300, 1700) + 6);
  const Audio kept = synthesize(pitch(model, up, PitchCurve()));
  EXPECT_GT(band_db(kept, 1300, 1700), band_db(kept, 2800, 3200) + 6);
}

TEST(Noise, IsTheSameInAnyBlocks) {
  const Model model = noise_alone(white_noise(kRate, 2, 0.4, 0.1, 7));
  Audio pieces(kRate, 2, model.length);
  for (std::int64_t first = 0; first < std::ssize(pieces[0]); first += 1001) {
    Audio block(kRate, 2, 1001);
    synthesis::noise_renderer(model)(block, first);
    pieces.add(block, first);
  }
  EXPECT_GT(snr_db(synthesize(model), pieces), 120);
}

TEST(AtomsAndNoise, PutNothingAheadOfABurstAndKeepItsAttack) {
  Audio source = white_noise(kRate, 1, 0.8, 0.2, 8);
  for (std::size_t n = 0; n < source.length(); ++n)
    source[0][n] *= n < 17640 ? 0 : std::exp((17640.0 - n) / 1500);
  const Model model =
      analyze_without(source, {analysis::kTransientsEnabled, analysis::kPartialsEnabled});
  const Audio attack = source.slice(17640, 500);
  for (const double ratio : {0.6, 1.0, 3.0}) {
    const std::int64_t at = std::llround(17640 * ratio);
    const Audio out = synthesize(timescale(model, TimeMap(ratio)));
    EXPECT_LT(level_db(out.slice(at - 2000, 1870)), level_db(attack) - 60) << ratio;
    EXPECT_GT(snr_db(attack, out.slice(at, 500)), 10) << ratio;
    const Audio noise = synthesize(timescale(noise_alone(source), TimeMap(ratio)));
    EXPECT_LT(level_db(noise.slice(at - 2000, 1950)), level_db(attack) - 60) << ratio;
    EXPECT_NEAR(level_db(noise.slice(at, 500)), level_db(attack), 1.5) << ratio;
  }
}

/// Half-overlapping atoms at 1,000 Hz that add up to a tone of `hz`.
Model chain_of_atoms(double hz) {
  Model model = silent_model(1);
  for (int n = 0; n <= 50; ++n) {
    model.atoms.append({{0.02 * n},
                        {0.04F},
                        {1000},
                        {0.5F},
                        {static_cast<float>(dsp::wrap(kTau * hz * 0.02 * n))}},
                       0, 1);
  }
  return model;
}

TEST(AtomRules, AChainOfAtomsKeepsTheFrequencyAndLevelOfItsTone) {
  const Model model = chain_of_atoms(1002);
  const Warp warp{TimeMap(1.37), {}, {}};
  const Model stretched = apply_warp(model, warp, transform::uncorrected());
  const Atoms& atoms = stretched.atoms;
  for (std::size_t n = 1; n < atoms.size(); ++n) {
    EXPECT_NEAR(atoms.time[n], 1.37 * 0.02 * n, 1e-8);
    EXPECT_NEAR(atoms.duration[n], 1.37 * 0.04, 1e-7);
    EXPECT_NEAR(dsp::wrap(atoms.phase[n] - atoms.phase[n - 1] - kTau * 1002 * 1.37 * 0.02), 0,
                1e-4);
  }
  EXPECT_NEAR(level_db(synthesize(stretched), 0.1), dsp::power_to_db(0.125), 0.1);
}

TEST(AtomRules, AnAtomOnAnOnsetMovesWithItUnscaledOnlyInAMarkedBand) {
  Model model = silent_model(1);
  model.onsets = {{.time = 0.5}};
  model.onsets[0].rise_db.back() = 30;
  model.atoms = {{0.503, 0.503}, {0.006F, 0.2F}, {17000, 300}, {0.5F, 0.5F}, {1, 1}};
  const Warp warp{TimeMap(2.0), {}, {}};
  const Atoms atoms = apply_warp(model, warp, transform::uncorrected()).atoms;
  EXPECT_NEAR(atoms.time[0], 1.003, 1e-9);
  EXPECT_FLOAT_EQ(atoms.duration[0], 0.006F);
  EXPECT_NEAR(atoms.phase[0], 1, 1e-4);
  EXPECT_NEAR(atoms.duration[1], 0.4, 1e-6);
}

TEST(AtomRules, PitchMultipliesFrequenciesKeepsLengthsAndDropsWhatPassesNyquist) {
  Model model = silent_model(1);
  model.atoms = {{0.2, 0.5, 0.7}, {0.01F, 0.02F, 0.03F}, {100, 15000, 4000}, {1, 2, 3}, {0, 0, 0}};
  const Atoms atoms =
      apply_warp(model, {{}, PitchCurve(1.5), PitchCurve(1.5)}, transform::uncorrected()).atoms;
  EXPECT_EQ(atoms.frequency, (std::vector<float>{150, 6000}));
  EXPECT_EQ(atoms.duration, (std::vector<float>{0.01F, 0.03F}));
  EXPECT_EQ(atoms.amplitude, (std::vector<float>{1, 3}));
}

TEST(AtomRules, AnAtomThatCancelsAPartialStillDoesAfterAStretch) {
  Model model = silent_model(1);
  model.partials.push_back(steady_partial(0, 1, 433, 0.5F, 0));
  model.atoms = {
      {0.5}, {0.1F}, {433}, {0.5F}, {static_cast<float>(dsp::wrap(kTau * 433 * 0.5 + dsp::kPi))}};
  const Audio out = synthesize(apply_warp(model, {TimeMap(1.7), {}, {}}, transform::uncorrected()));
  EXPECT_LT(level_db(out.slice(std::llround(0.85 * kRate) - 100, 200)), -50);
}

}  // namespace
}  // namespace partita
