// Nothing may depend on where a sound lies on the grid of segments.
#include <gtest/gtest.h>

#include <partita/analysis.hpp>
#include <partita/measures.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/segments.hpp"
#include "tests/support/signals.hpp"

namespace partita::analysis {
namespace {

using dsp::kTau;
using namespace test;

constexpr int kRate = 22050;
constexpr double kSeconds = 0.4;

Audio kick() {
  return generate(kRate, 1, kSeconds, [](double t, std::size_t) {
    return 0.7 * std::exp(-t / 0.06) * std::sin(kTau * (50 * t + 3 * (1 - std::exp(-t / 0.01))));
  });
}

Audio snare() {
  Audio hit = white_noise(kRate, 1, kSeconds, 0.2, 5);
  hit.add(tone(kRate, kSeconds, 190, 0.3));
  for (std::size_t n = 0; n < hit.length(); ++n) hit[0][n] *= std::exp(-1.0 * n / kRate / 0.04);
  return hit;
}

Audio pluck() {
  return generate(kRate, 1, kSeconds, [](double t, std::size_t) {
    double sum = 0;
    for (int h = 1; h <= 8; ++h)
      sum += 0.3 / h * std::sin(kTau * 220 * h * t) * std::exp(-t * h / 0.2);
    return sum * std::min((kSeconds - t) / 0.05, 1.0);
  });
}

/// The spectral error of `sound`, rebuilt from a model in which it starts `lead` seconds ahead of
/// boundary `boundary`. Copies on both sides keep the level and the budget the same.
double error_at(const Audio& sound, std::size_t boundary, double lead) {
  AnalysisOptions options;
  options.settings.set(kSegmentLength, 1).set(kNotesEnabled, 0);
  Audio all = white_noise(kRate, 1, 3, 1e-4, 1);
  const double edge = Segmentation(source_of(all), 1).start_seconds(boundary);
  const std::int64_t first = std::llround((edge - lead) * kRate);
  for (std::int64_t at = first % (kRate / 2); at < std::ssize(all[0]); at += kRate / 2)
    all.add(sound, at);
  const auto around = [&](const Audio& audio) {
    return audio.slice(first - kRate / 20, kRate / 2);
  };
  return measures::audio_distance(around(all), around(synthesize(analyze(all, options))))
      .spectral_error;
}

TEST(Position, AHitOrANoteIsRebuiltAlikeOnEitherSideOfASegmentsEnd) {
  std::mt19937 random(31);
  std::uniform_real_distribution<double> jitter(0, 0.01);
  for (const Audio& sound : {kick(), snare(), pluck()}) {
    const double inside = error_at(sound, 1, 0.45);
    std::size_t boundary = 0;  // even segments are searched before odd ones
    for (const double near : {-0.012, 0.0, 0.012, 0.04, 0.15}) {
      const double lead = near + jitter(random);
      EXPECT_LT(error_at(sound, 1 + boundary++ % 2, lead), 1.3 * inside + 0.01) << lead;
    }
  }
}

}  // namespace
}  // namespace partita::analysis
