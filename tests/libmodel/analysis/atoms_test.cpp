#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/analysis/atoms/spectra.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/targets.hpp"

namespace partita::atoms {
namespace {

using dsp::kTau;
using namespace test;

Model atoms_alone(const Audio& audio, Settings settings = {}) {
  for (const auto& layer :
       {analysis::kTransientsEnabled, analysis::kPartialsEnabled, analysis::kNoiseEnabled}) {
    settings.set(layer, 0);
  }
  AnalysisOptions options;
  options.settings = settings;
  return analyze(audio, options);
}

/// Scales of 12 to 93 ms on the whole grid, below 5.5 kHz, chosen against a flat baseline, to 30 dB
/// or until only noise is left.
Settings baseline_settings() {
  Settings settings;
  settings.set(kBudget, kBudget.maximum).set(kShortest, 0.0116).set(kLongest, 0.093);
  settings.set(kOverlap, kOverlap.maximum).set(kHighest, 11025 / 2.0);
  settings.set(kWhitening, 1).set(kBaseline, 1).set(kAttackWeight, 0).set(kGuard, 0);
  settings.set(kSnr, 30).set(kProminence, 10).set(kMasking, kMasking.maximum).set(kRefits, 0);
  return settings;
}

/// A pursuit by the definition: every inner product is summed again at each step.
class DirectPursuit {
 public:
  DirectPursuit(const Audio& audio, std::span<const DictionaryScale> scales)
      : channels_(audio.channels()) {
    for (std::size_t c = 0; c < audio.channels(); ++c)
      residual_.emplace_back(audio[c].begin(), audio[c].end());
    for (const DictionaryScale& scale : scales) {
      for (std::size_t centre = 64; centre + 64 < audio.length(); centre += scale.hop) {
        for (std::size_t bin = 0; bin < scale.bins; ++bin) {
          const GridAtom atom{static_cast<std::int64_t>(centre), scale.length, bin};
          for (std::size_t n = 0; n < scale.length; ++n) {
            const double u = (n - scale.length / 2.0) / scale.length;
            waves_[atom].push_back(std::polar(dsp::square(std::cos(dsp::kPi * u)), kTau * bin * u));
          }
        }
      }
    }
  }

  /// The atom with the largest normalised inner product, and the square of that.
  [[nodiscard]] std::pair<GridAtom, double> best() const {
    std::pair<GridAtom, double> found{};
    for (const auto& entry : waves_) {
      if (const double value = score(entry.first); value > found.second)
        found = {entry.first, value};
    }
    return found;
  }

  [[nodiscard]] double score(const GridAtom& atom) const {
    double sum = 0;
    for (std::size_t c = 0; c < channels_; ++c) sum += dsp::power(product(atom, c));
    return sum / (0.375 * atom.length) * (atom.bin == 0 ? 1 : 2);
  }

  /// Subtracts the projection on the atom's cosine and sine, which are orthogonal.
  std::complex<double> take(const GridAtom& atom, std::size_t c) {
    const auto& wave = waves_.at(atom);
    double cosines = 0, sines = 1e-9;
    for (const auto value : wave) {
      cosines += dsp::square(value.real());
      sines += dsp::square(value.imag());
    }
    const std::complex<double> amplitude(product(atom, c).real() / cosines,
                                         product(atom, c).imag() / sines);
    for (std::size_t n = 0; n < wave.size(); ++n) {
      residual_[c][atom.centre - atom.length / 2 + n] -= (amplitude * wave[n]).real();
    }
    return amplitude;
  }

  [[nodiscard]] double energy() const {
    double sum = 0;
    for (const auto& channel : residual_) {
      for (const double x : channel) sum += x * x;
    }
    return sum;
  }

 private:
  [[nodiscard]] std::complex<double> product(const GridAtom& atom, std::size_t c) const {
    const auto& wave = waves_.at(atom);
    const double* samples = &residual_[c][atom.centre - atom.length / 2];
    std::complex<double> sum = 0;
    for (std::size_t n = 0; n < wave.size(); ++n) sum += samples[n] * std::conj(wave[n]);
    return sum;
  }

  std::size_t channels_;
  std::vector<std::vector<double>> residual_;
  std::map<GridAtom, std::vector<std::complex<double>>> waves_;
};

void expect_fast_follows_direct(std::size_t channels, int overlap) {
  constexpr int kSteps = 40;
  Settings settings;
  settings.set(kShortest, 16.0 / 8000).set(kLongest, 128.0 / 8000).set(kOverlap, overlap);
  const auto scales = make_scales(8000, settings);
  Audio audio = white_noise(8000, channels, 0.04, 0.1, 3);
  audio.add(generate(8000, channels, 0.04, [](double t, std::size_t c) {
    return 0.2 * std::sin(kTau * 70 * t + c) + 0.3 * std::sin(kTau * (900 + 9000 * t) * t) +
           0.2 * std::cos(kTau * 3930 * t);
  }));
  DirectPursuit beside(audio, scales);
  DirectPursuit alone(audio, scales);
  Pursuit fast(audio, 0, scales);
  fast.start(
      64, std::ssize(audio[0]) - 64,
      [](std::size_t, std::int64_t, std::span<float> weights) { std::ranges::fill(weights, 1); },
      0);
  for (int step = 0; step < kSteps; ++step) {
    const GridAtom atom = fast.next().value_or(Candidate{}).atom;
    ASSERT_GT(dsp::power_to_db(beside.score(atom) / beside.best().second), -0.6) << step;
    const auto amplitudes = fast.take();
    const GridAtom own = alone.best().first;
    for (std::size_t c = 0; c < channels; ++c) {
      EXPECT_LT(std::abs(beside.take(atom, c) - std::complex<double>(amplitudes[c])), 1e-5);
      alone.take(own, c);
    }
  }
  EXPECT_NEAR(dsp::power_to_db(beside.energy() / alone.energy()), 0, 0.3);
}

TEST(Pursuit, EachStepIsADirectPursuitsBestOnEveryTarget) {
  on_each_target([] { expect_fast_follows_direct(2, 4); });
}

TEST(Pursuit, FollowsADirectPursuitOnTheWholeGridInOneOrThreeChannels) {
  expect_fast_follows_direct(1, 1024);
  expect_fast_follows_direct(3, 1024);
}

TEST(AtomRefit, PredictsTheCostOfAnAtomAsRenderingItWould) {
  using hearing::MaskingModel;
  const Audio sound = white_noise(22050, 1, 1.5, 0.1, 1);
  const std::vector<DictionaryScale> scales{{128, 64, 64}, {1024, 256, 512}, {4096, 1024, 2048}};
  const auto cost_of = [](const MaskingModel& masking, const std::vector<float>& weights) {
    double sum = masking.waveform_cost(0, 33075);
    for (std::size_t b = 0; b < masking.bands; ++b) {
      for (std::size_t f = 0; f < masking.frames; ++f)
        sum += weights[b * masking.frames + f] * dsp::square(masking.channels[0].excess[b][f]);
    }
    return sum;
  };
  for (const GridAtom& atom : {GridAtom{16448, 128, 9}, {16640, 1024, 70}, {17408, 4096, 283}}) {
    MaskingModel masking(sound, 0, [](std::int64_t) { return 0.1; });
    const auto hear = [&](const Audio& output) {
      Audio error = sound;
      error.add(output, 0, -1);
      masking.set_error(error);
      masking.set_waveform(output);
      masking.measure_bands();
    };
    Audio output = sound;
    hear(output);
    const hearing::FramePlane& importance = masking.channels[0].importance;
    const std::vector<float> weights(importance[0], importance[masking.bands]);
    const AtomSpectra shapes(masking, scales);
    PlacedAtom placed(masking, shapes, 1);
    placed.place(atom);
    float weight = 0;
    // Small beside the noise in its band, since the prediction is linear in loudness.
    const auto change = dsp::Complex(0.03F, -0.02F) / std::sqrt(static_cast<float>(atom.length));
    const double predicted = placed.cost(0, weight).at(change);
    dsp::GaborWave wave;
    wave.place(atom.shape(), 0, output.length());
    wave.add_to(output[0], change);
    hear(output);
    EXPECT_NEAR(cost_of(masking, weights) / predicted, 1, 0.02) << atom.length;
  }
}

TEST(Atoms, RenderAsTheirFormulaInAnyBlocksOnEveryTarget) {
  Model model;
  model.length = 30000;
  model.atoms = {{0.31234}, {0.4321F}, {12345.6F}, {0.7F}, {1.1F}};
  const Audio wanted = generate(44100, 1, 30000 / 44100.0, [&](double t, std::size_t) {
    const double u = t - model.atoms.time[0];
    const double x = u / model.atoms.duration[0];
    return std::abs(x) < 0.5 ? 0.7F * dsp::square(std::cos(dsp::kPi * x)) *
                                   std::cos(1.1F + kTau * model.atoms.frequency[0] * u)
                             : 0;
  });
  on_each_target([&] {
    Audio pieces(44100, 1, model.length);
    for (std::int64_t first = 0; first < 30000; first += 777) {
      Audio block(44100, 1, 777);
      synthesis::atom_renderer(model)(block, first);
      pieces.add(block, first);
    }
    EXPECT_GT(snr_db(wanted, pieces), 125);
  });
}

TEST(Atoms, AnAtomOfTheDictionaryIsFoundAsItself) {
  Model model;
  model.channels = 2;
  model.length = 20000;
  model.atoms = {
      {9216 / 44100.0}, {2048 / 44100.0F}, {100 * 44100 / 2048.0F}, {0.5F, 0.2F}, {1, -2}};
  const Settings exact = baseline_settings().set(analysis::kRoundingBits, analysis::kAllBits);
  const Atoms found = atoms_alone(synthesize(model), exact).atoms;
  ASSERT_EQ(found.size(), 1);
  EXPECT_NEAR(found.time[0], model.atoms.time[0], 1e-9);
  EXPECT_FLOAT_EQ(found.duration[0], model.atoms.duration[0]);
  EXPECT_FLOAT_EQ(found.frequency[0], model.atoms.frequency[0]);
  for (std::size_t c = 0; c < 2; ++c) {
    EXPECT_NEAR(found.amplitude[c], model.atoms.amplitude[c], 1e-4);
    EXPECT_NEAR(found.phase[c], model.atoms.phase[c], 1e-4);
  }
}

TEST(Atoms, AloneTheyTakeAStruckBarTo30Decibels) {
  for (const int rate : {16000, 44100, 96000}) {
    const Audio bar = generate(rate, 1, 1, [](double t, std::size_t) {
      double sum = 0;
      for (const double mode : {1.0, 2.756, 5.404, 8.933}) {
        sum += 0.4 / mode * std::sin(kTau * 520 * mode * (t - 0.1)) *
               std::exp(-(t - 0.1) * mode / 0.3);
      }
      return t < 0.1 ? 0 : sum;
    });
    EXPECT_GT(snr_db(bar, synthesize(atoms_alone(bar))), 30) << rate;
  }
}

TEST(Atoms, SpendTheBudgetAndNoMore) {
  const Audio noise = white_noise(44100, 2, 2, 0.1, 1);
  const Atoms atoms = atoms_alone(noise, Settings().set(kBudget, 3500)).atoms;
  EXPECT_NEAR(atoms.size(), 1990, 10);  // 3,500 numbers x 2 channels x 2 s, at 7 an atom
}

TEST(Atoms, AWeakTrebleToneIsTakenBeforeAllOfALoudRumble) {
  Audio sound = white_noise(44100, 1, 1, 0.02, 2);
  for (std::size_t n = 1; n < sound.length(); ++n) sound[0][n] += 0.995F * sound[0][n - 1];
  sound.add(tone(44100, 1, 5000, 0.008));
  const auto near_tone = [&](const Settings& settings) {
    return std::ranges::count_if(
        atoms_alone(sound, Settings(settings).set(kBudget, 500)).atoms.frequency,
        [](float hz) { return std::abs(hz - 5000) < 30; });
  };
  EXPECT_GE(near_tone(baseline_settings()), 10);
  EXPECT_EQ(near_tone(baseline_settings().set(kWhitening, 0).set(kProminence, 0)), 0);
}

TEST(Atoms, ThePublishedSearchLeavesNoiseInTheResidual) {
  const Audio noise = white_noise(44100, 1, 1, 0.1, 4);
  EXPECT_LT(snr_db(noise, synthesize(atoms_alone(noise, baseline_settings()))), 0.2);
}

}  // namespace
}  // namespace partita::atoms
