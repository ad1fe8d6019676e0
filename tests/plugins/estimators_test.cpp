// Known answers for each shipped plugin, through the C interface.
#include <gtest/gtest.h>

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "plugins/assignment/matching.hpp"
#include "plugins/host/loader.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {
namespace {

using namespace analysis;
using dsp::kTau;

Estimator shipped(const std::string& name) {
  return plugins::load(PARTITA_PLUGIN_FOLDER "/" + name + ".so").at(0);
}

/// A model of one layer, from one estimator.
Model analyze_with(const std::string& name, const Audio& audio, const ParameterSpec& layer,
                   const Settings& settings = {}) {
  Registry registry;
  const Estimator estimator = shipped(name);
  registry.add(estimator);
  AnalysisOptions options;
  options.registry = &registry;
  for (const ParameterSpec& spec :
       {kOnsetsEnabled, kTransientsEnabled, kPartialsEnabled, kAtomsEnabled, kNoiseEnabled}) {
    options.settings.set(spec, spec.name == layer.name ? 1 : 0);
  }
  options.settings.override_with(settings);
  options.settings.estimators[std::string(kStageNames[estimator.run.index()])] = name;
  return analyze(audio, options);
}

constexpr int kRate = 8000;
constexpr std::size_t kFrame = 1000;  // so a bin is 8 Hz

/// The audible peaks in a stereo frame of `wave`, whose time 0 is the centre.
template <class Wave>
Peaks peaks_of(const std::string& name, Wave wave) {
  Audio frame =
      generate(kRate, 2, 0.125, [&](double t, std::size_t c) { return wave(t - 0.0625, c); });
  frame.add(white_noise(kRate, 2, 0.125, 1e-4, 1));
  const std::span<const float> channels[] = {frame[0], frame[1]};
  return std::get<PeakStage>(shipped(name).run)({kRate, kFrame, 2, 20, 3900, 0.03}, {})(channels);
}

TEST(PeakPlugins, FindFrequencyAndEachChannelsAmplitudeAndPhase) {
  for (const char* name : {"esprit", "reassignment", "ddm"}) {
    // Across a whole subband of esprit's, borders included.
    for (int step = 0; step <= 32; ++step) {
      const double hz = kRate / 248.0 * (30 + step / 16.0);
      const Peaks peaks = peaks_of(name, [&](double t, std::size_t c) {
        return c == 0 ? 0.5 * std::cos(kTau * hz * t + 1) : 0.2 * std::cos(kTau * hz * t - 2);
      });
      ASSERT_EQ(peaks.size(), 1) << name << " at " << hz;
      EXPECT_NEAR(peaks.frequency[0], hz, 0.01) << name;
      EXPECT_NEAR(peaks.amplitude[0], 0.5, 1e-3) << name;
      EXPECT_NEAR(peaks.amplitude[1], 0.2, 1e-3) << name;
      EXPECT_NEAR(peaks.phase[0], 1, 2e-3) << name;
      EXPECT_NEAR(peaks.phase[1], -2, 2e-3) << name;
    }
  }
}

TEST(PeakPlugins, DerivativeMethodsSeeThroughAFadingGlide) {
  for (const char* name : {"reassignment", "ddm"}) {
    const Peaks peaks = peaks_of(name, [](double t, std::size_t) {
      return 0.3 * std::exp(-12 * t) * std::cos(kTau * (1003 * t + 100 * t * t) + 0.5);
    });
    ASSERT_EQ(peaks.size(), 1) << name;
    EXPECT_NEAR(peaks.frequency[0], 1003, 0.05) << name;
    EXPECT_NEAR(peaks.amplitude[0], 0.3, 0.002) << name;
    EXPECT_NEAR(peaks.phase[0], 0.5, 0.01) << name;
  }
}

TEST(Esprit, SeparatesTwoTonesHalfABinApartAtAnyPhase) {
  for (int eighth = 0; eighth < 8; ++eighth) {
    const Peaks peaks = peaks_of("esprit", [&](double t, std::size_t) {
      return 0.4 * std::cos(kTau * 1001 * t) + 0.3 * std::cos(kTau * (1005 * t + eighth / 8.0));
    });
    ASSERT_EQ(peaks.size(), 2) << eighth;
    EXPECT_NEAR(peaks.frequency[0], 1001, 0.05);
    EXPECT_NEAR(peaks.frequency[1], 1005, 0.05);
    EXPECT_NEAR(peaks.amplitude[0], 0.4, 0.01);
    EXPECT_NEAR(peaks.amplitude[2], 0.3, 0.01);
  }
}

using Paths = std::vector<std::vector<float>>;

/// The frequencies along each track through peaks of equal level, sorted.
Paths tracks_of(const std::string& name, const Paths& frequencies) {
  PeakFrames peaks{0, 0.01, 1, {}};
  for (const auto& hz : frequencies) {
    peaks.frames.push_back({hz, std::vector<float>(hz.size(), 1), std::vector<float>(hz.size())});
  }
  Paths paths;
  for (const Track& track : std::get<TrackingStage>(shipped(name).run)(peaks, {})) {
    paths.emplace_back();
    for (const PeakRef ref : track) paths.back().push_back(frequencies[ref.frame][ref.peak]);
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

TEST(Mq, GivesAContestedPeakToTheCloserTrack) {
  EXPECT_EQ(tracks_of("mq", {{100, 110}, {108}}), (Paths{{100}, {110, 108}}));
  EXPECT_EQ(tracks_of("mq", {{100, 110}, {88, 108}}), (Paths{{100, 88}, {110, 108}}));
  EXPECT_EQ(tracks_of("mq", {{100}, {130}, {}, {130}}), (Paths{{100}, {130}, {130}}));
}

TEST(Assignment, KeepsBothTracksWhereTheBestSingleLinkWouldEndOne) {
  EXPECT_EQ(tracks_of("assignment", {{100, 115}, {109, 124}}), (Paths{{100, 109}, {115, 124}}));
}

TEST(Assignment, FollowsGlidesThroughACrossingAndAGap) {
  EXPECT_EQ(
      tracks_of("assignment", {{100, 170}, {110, 160}, {120, 150}, {}, {130, 140}, {120, 150}}),
      (Paths{{100, 110, 120, 140, 150}, {170, 160, 150, 130, 120}}));
}

double best_gain(std::span<const std::vector<plugin::Link>> rows, unsigned taken) {
  if (rows.empty()) return 0;
  double best = best_gain(rows.subspan(1), taken);
  for (const auto [column, gain] : rows[0]) {
    if ((taken >> column & 1) == 0)
      best = std::max(best, gain + best_gain(rows.subspan(1), taken | 1U << column));
  }
  return best;
}

TEST(Assignment, MatchingIsAsGoodAsExhaustiveSearch) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 500; ++trial) {
    std::vector<std::vector<plugin::Link>> rows(random() % 7);
    const std::size_t columns = random() % 7;
    for (std::size_t n = 0; n < rows.size() * columns; ++n) {
      if (random() % 2 == 0) rows[n / columns].push_back({n % columns, 1.0 + random() % 20});
    }
    const auto matching = plugin::best_matching(rows, columns);
    double total = 0;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (const auto [column, gain] : rows[row]) total += matching[row] == column ? gain : 0;
      ASSERT_TRUE(!matching[row] ||
                  std::count(matching.begin(), matching.end(), matching[row]) == 1);
    }
    ASSERT_EQ(total, best_gain(rows, 0)) << trial;
  }
}

TEST(Pencil, RecoversTwoDecaysAndLeavesAHeldTone) {
  const Audio audio = generate(44100, 1, 0.6, [](double t, std::size_t) {
    const double age = t - 0.3;
    const double strike = 0.5 * std::exp(-age / 0.003) * std::cos(kTau * 3100 * age) +
                          0.3 * std::exp(-age / 0.008) * std::cos(kTau * 1200 * age);
    return 0.05 * std::sin(kTau * 500 * t) + (age < -1e-9 ? 0 : strike);
  });
  auto found = analyze_with("pencil", audio, kTransientsEnabled, Settings().set(kOnsetsEnabled, 1))
                   .transients;
  ASSERT_EQ(found.size(), 2);
  if (found[0].decay > found[1].decay) std::swap(found[0], found[1]);
  EXPECT_NEAR(found[0].frequency[0], 3100, 2);
  EXPECT_NEAR(found[0].decay, 0.003, 1e-4);
  EXPECT_NEAR(found[0].amplitude[0], 0.5, 0.02);
  EXPECT_NEAR(found[1].frequency[0], 1200, 2);
  EXPECT_NEAR(found[1].decay, 0.008, 2e-4);
}

TEST(Omp, RebuildsOverlappingAtomsBetterThanPlainPursuitWithAsMany) {
  Model model;
  model.length = 22050;
  model.atoms = {{0.2, 0.215, 0.22},
                 {0.05F, 0.06F, 0.015F},
                 {1000, 1020, 1060},
                 {0.4F, 0.3F, 0.3F},
                 {0, 1, 2}};
  const Audio audio = synthesize(model);
  const auto snr = [&](double neighbours) {
    const Settings settings{{{"atoms.omp.density", 30}, {"atoms.omp.neighbours", neighbours}}, {}};
    const Model found = analyze_with("omp", audio, kAtomsEnabled, settings);
    EXPECT_LE(found.atoms.size(), 15);
    return snr_db(audio, synthesize(found));
  };
  EXPECT_GT(snr(8), 25);
  EXPECT_GT(snr(8), snr(0) + 3);
}

TEST(Lpc, FindsThePoleAndLevelOfFilteredNoise) {
  Audio audio = white_noise(16000, 1, 2, 0.06, 1);
  for (std::size_t n = 1; n < audio.length(); ++n) audio[0][n] += 0.8F * audio[0][n - 1];
  const Noise noise = analyze_with("lpc", audio, kNoiseEnabled).noise;
  double first = 0, second = 0, power = 0;
  const auto frames = static_cast<double>(noise.size());
  for (std::size_t frame = 0; frame < noise.size(); ++frame) {
    first += noise.reflection[frame * noise.order] / frames;
    second += noise.reflection[frame * noise.order + 1] / frames;
    power += dsp::square(noise.gain[frame]) / frames;
  }
  EXPECT_EQ(noise.warp, 0);
  EXPECT_NEAR(first, -0.8, 0.02);
  EXPECT_NEAR(second, 0, 0.03);
  EXPECT_NEAR(std::sqrt(power), 0.06 / std::sqrt(1 - 0.8 * 0.8), 0.003);
}

TEST(Superflux, FindsNotesAndIgnoresTheirVibrato) {
  const Audio audio = generate(44100, 1, 2.2, [](double t, std::size_t) {
    const double age = t - (t < 1.2 ? 0.3 : 1.2);
    const double turns =
        (t < 1.2 ? 330 : 440) * (age + 0.03 * std::sin(kTau * 6 * age) / (kTau * 6));
    double sum = 0;
    for (int harmonic = 1; harmonic <= 12; ++harmonic)
      sum += std::sin(kTau * harmonic * turns) / harmonic;
    return age < 0 ? 0 : 0.2 * sum * std::min(1.0, (2.2 - t) / 0.3);
  });
  const auto onsets = analyze_with("superflux", audio, kOnsetsEnabled).onsets;
  ASSERT_EQ(onsets.size(), 2);
  EXPECT_NEAR(onsets[0].time, 0.3, 0.005);
  EXPECT_NEAR(onsets[1].time, 1.2, 0.005);
}

}  // namespace
}  // namespace partita::test
