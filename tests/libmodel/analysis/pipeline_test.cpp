#include <gtest/gtest.h>

#include <future>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/model/meixner.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita {
namespace {

using dsp::kTau;
using namespace test;

/// Plucked notes over noise, in stereo.
Audio plucks(double seconds, unsigned seed) {
  Audio audio = generate(22050, 2, seconds, [](double t, std::size_t c) {
    const double note = std::floor(t / 0.37);
    const double age = t - 0.37 * note;
    const double hz = 180 + 47 * std::fmod(note * 3, 7);
    return 0.3 * std::exp(-6 * age) *
           (std::sin(kTau * hz * age + c) + std::sin(kTau * 2.7 * hz * age));
  });
  audio.add(white_noise(22050, 2, seconds, 0.003, seed));
  return audio;
}

TEST(Pipeline, TheResidualRebuildsTheInputAcrossSegments) {
  const Audio audio = plucks(7, 1);
  AnalysisOptions options;
  options.keep_residual = true;
  const Model model = analyze(audio, options);
  validate(model);
  EXPECT_FALSE(model.partials.empty() || model.atoms.empty() || model.noise.empty());
  EXPECT_GT(snr_db(audio, synthesize(model)), 120);
}

TEST(Pipeline, TwoAnalysesAtOnceMatchOneAfterTheOther) {
  const Audio first = plucks(1.5, 2);
  const Audio second = plucks(1.2, 3);
  auto other = std::async(std::launch::async, [&] { return analyze(second); });
  const Model together = analyze(first);
  EXPECT_TRUE(other.get() == analyze(second));
  EXPECT_TRUE(together == analyze(first));
}

TEST(Pipeline, ProgressRisesToOne) {
  std::vector<double> seen;
  AnalysisOptions options;
  options.progress = [&seen](double done) { seen.push_back(done); };
  (void)analyze(plucks(0.5, 4), options);
  EXPECT_TRUE(std::ranges::is_sorted(seen));
  EXPECT_EQ(seen.at(seen.size() - 1), 1);
}

TEST(Pipeline, UnknownChoicesAreUsageErrors) {
  for (const Settings& settings :
       {Settings{{{"peaks.nonsense", 1}}, {}}, Settings{{{"peaks.resolution", 0}}, {}},
        Settings{{{"partials.refits", 1.5}}, {}}, Settings{{}, {{"peaks", "nonsense"}}},
        Settings{{}, {{"nonsense", "quadratic"}}}}) {
    AnalysisOptions options;
    options.settings = settings;
    EXPECT_THROW((void)analyze(tone(8000, 0.1, 440), options), UsageError);
  }
}

/// The envelope by its published recurrence, scaled to a peak of 1.
std::vector<double> published_meixner(double b, double xi, std::size_t count) {
  std::vector<double> g{std::pow(1 - xi * xi, b / 2)};
  for (std::size_t n = 0; g.size() < count; ++n)
    g.push_back(g[n] * xi * std::sqrt((b + n) / (n + 1.0)));
  const double peak = std::ranges::max(g);
  for (double& value : g) value /= peak;
  return g;
}

TEST(Transients, TheEnvelopeIsMeixnersFromAnySampleOn) {
  const auto wanted = published_meixner(3, std::exp(-1 / 100.0), 600);
  const auto got = meixner(0.01, 0.01, 10000, 37, 500);
  for (std::size_t n = 0; n < got.size(); ++n) EXPECT_NEAR(got[n], wanted[n + 37], 1e-6);
}

TEST(Transients, AGeneratedOneIsRecoveredTo30Db) {
  for (const auto& [b, xi] :
       {std::pair{1.0, 0.995}, {2.0, 0.991}, {3.0, 0.985}, {5.0, 0.968}, {4.0, 0.99}}) {
    const auto envelope = published_meixner(b, xi, 4000);
    Audio audio(44100, 2, 30000);
    for (std::size_t c = 0; c < 2; ++c) {
      for (std::size_t n = 0; n < envelope.size(); ++n) {
        const double turn = kTau * n / 44100;
        audio[c][12345 + n] =
            envelope[n] * (0.4 * std::cos(1230 * turn + c) + 0.2 * std::cos(3370 * turn + 2) +
                           0.1 * (1.0 + c) * std::cos(6100 * turn - 1));
      }
    }
    SynthesisOptions solo;
    solo.layers = {true, false, false, false, false};
    const Model model = analyze(audio, without_atoms_or_noise());
    EXPECT_EQ(model.transients.size(), 1);
    EXPECT_GT(snr_db(audio, synthesize(model, solo)), 30) << "b " << b << ", xi " << xi;
  }
}

}  // namespace
}  // namespace partita
