#include "libmodel/edit/formants.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "libmodel/dsp/math.hpp"

namespace partita::edit {
namespace {

constexpr std::size_t kFormantBands = 128;

/// How many dB `band` stands over the higher of the valleys within `reach` bands to each side.
double prominence_db(std::span<const float> envelope, std::size_t band, std::size_t reach) {
  if (band >= envelope.size()) return 0;
  const auto at = envelope.begin() + band;
  const float below = *std::min_element(at - std::min(band, reach), at + 1);
  const float above = *std::min_element(at, at + std::min(envelope.size() - band, reach));
  // A valley has no floor where its harmonics were too weak to keep.
  const double floor = std::ranges::max(envelope) * dsp::db_to_power(-70);
  return dsp::power_to_db((*at + floor) / (std::max(below, above) + floor));
}

}  // namespace

FormantFinder::FormantFinder(double ceiling_hz) : ceiling_(ceiling_hz), hz_(kFormantBands) {
  for (std::size_t n = 0; n < hz_.size(); ++n) hz_[n] = ceiling_ * (n + 0.5) / hz_.size();
}

std::vector<float> FormantFinder::density_of(std::span<const features::SpectralLine> lines,
                                             double spacing, double power) const {
  std::vector<float> density(hz_.size());
  for (features::SpectralLine line : lines) {
    line.power *= std::pow(line.hz / ceiling_, power);
    features::add_density(density, hz_, line, spacing);
  }
  return density;
}

/// A pole of bandwidth B curves the log spectrum by 8 / B^2, even where it makes no maximum.
std::vector<Formant> FormantFinder::poles_of(std::vector<float> density) {
  constexpr int kHzPerPole = 385;  // a pair for each kilohertz, and three more for the tilt
  constexpr int kWidestHz = 500;   // of a formant
  constexpr int kLowestHz = 180;   // under any first formant
  const float strongest = std::ranges::max(density);
  if (!(strongest > 0)) return {};
  // Deeper valleys would draw the poles away from the peaks.
  for (float& band : density) band = band / strongest + dsp::db_to_power(-40);
  std::vector<float> reflection(std::lround(ceiling_ / kHzPerPole));
  const float gain = predictor_.fit(density, reflection);
  const std::span<const float> fitted = predictor_.density(gain, reflection);
  const double step = ceiling_ / (fitted.size() - 1);
  std::vector<double> curvature(fitted.size());
  for (std::size_t n = 1; n + 1 < fitted.size(); ++n)
    curvature[n] = std::log(fitted[n] / fitted[n - 1] * fitted[n] / fitted[n + 1]) / (step * step);
  std::vector<Formant> poles;
  for (std::size_t n = std::ceil(kLowestHz / step); n + 2 < fitted.size(); ++n) {
    if (curvature[n] <= std::max(curvature[n - 1], 0.0) || curvature[n] < curvature[n + 1])
      continue;
    poles.push_back({n * step, 1 / (1 + dsp::square(8 / curvature[n] / dsp::square(kWidestHz)))});
  }
  return poles;
}

std::vector<Formant> FormantFinder::find(std::span<const features::SpectralLine> lines,
                                         double spacing) {
  constexpr int kValleyHz = 900;    // reaches past the other of two close formants
  constexpr int kProminenceDb = 3;  // halves a formant's certainty
  const double step = ceiling_ / hz_.size();
  // Levelled against the fall of a voice's source. The end of its harmonics is no valley.
  std::vector<float> envelope = density_of(lines, spacing, 2);
  double top_hz = 0;
  for (const features::SpectralLine& line : lines) top_hz = std::max<double>(top_hz, line.hz);
  envelope.resize(std::min<std::size_t>(envelope.size(), top_hz / step));
  std::vector<Formant> formants;
  // A narrower spread keeps close formants apart, and is still too wide for a pole to fit.
  for (Formant pole : poles_of(density_of(lines, 0.6 * spacing, 1.5))) {
    const double height = dsp::square(prominence_db(envelope, pole.hz / step, kValleyHz / step));
    pole.certainty *= height / (height + dsp::square(kProminenceDb));
    if (pole.certainty < 0.08) continue;
    // Two poles within a whole tone share one sharp peak.
    if (!formants.empty() && 8 * pole.hz < 9 * formants.back().hz) {
      const Formant twin = formants.back();
      formants.pop_back();
      pole = {std::lerp(pole.hz, twin.hz, twin.certainty / (pole.certainty + twin.certainty)),
              std::max(pole.certainty, twin.certainty)};
    }
    formants.push_back(pole);
  }
  // A fair peak is as surely a formant as a high one.
  for (Formant& formant : formants) formant.certainty = std::min(2 * formant.certainty, 1.0);
  return formants;
}

std::vector<std::array<double, 2>> match_formants(std::span<const Formant> a,
                                                  std::span<const Formant> b) {
  // Each formant counts for less than the one below. So the second of /i/ meets the second of /a/,
  // and not the third, which is nearer; yet a stray peak in one of two like vowels is passed over.
  constexpr double kRankWeight = 0.6;
  constexpr int kFarthestOctaves = 3;
  struct Matching {
    double score = 0;
    std::vector<std::array<double, 2>> pairs;
  };
  std::vector<Matching> best(b.size() + 1);  // among the first formants of `b`
  double rank_a = 0;
  for (const Formant& x : a) {
    std::vector<Matching> next = best;
    double rank_b = 0;
    for (std::size_t j = 0; j < b.size(); ++j) {
      Matching joined = best[j];
      joined.score += x.certainty * b[j].certainty *
                      std::pow(kRankWeight, std::max(rank_a, rank_b)) *
                      (1 - std::abs(std::log2(x.hz / b[j].hz)) / kFarthestOctaves);
      joined.pairs.push_back({x.hz, b[j].hz});
      if (next[j].score >= next[j + 1].score) next[j + 1] = next[j];
      if (joined.score > next[j + 1].score) next[j + 1] = std::move(joined);
      rank_b += b[j].certainty;
    }
    best = std::move(next);
    rank_a += x.certainty;
  }
  return best.back().pairs;
}

}  // namespace partita::edit
