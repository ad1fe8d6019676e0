#include "libmodel/notes/pitch_path.hpp"

#include <algorithm>
#include <tuple>

#include "libmodel/notes/harmonic_series.hpp"

namespace partita::notes {
namespace {

constexpr std::size_t kHarmonics = 16;  // higher ones are smeared, or lie on another note's
constexpr int kStepCents = 8;
constexpr int kSteps = 40;  // to each side: a singer's scoop, or the fall of a syllable

double ratio_of(double step) { return std::exp2(step * kStepCents / 1200); }

/// A harmonic sum, in which each harmonic counts as far as it is the note's own.
class Comb {
 public:
  Comb(const FramedNote& note, double stiffness, const FrameGrid& grid)
      : places_(multiples_of(stiffness, std::min(kHarmonics, note.clarity.size()))),
        votes_(note.clarity) {
    for (double& place : places_) place *= note.note.hz / grid.bin_hz();
  }

  [[nodiscard]] float salience(std::span<const float> spectrum, double ratio) const {
    float sum = 0;
    for (std::size_t h = 0; h < places_.size(); ++h) {
      const auto place = static_cast<float>(ratio * places_[h]);
      const auto bin = static_cast<std::uint32_t>(place);
      if (bin + 1 >= spectrum.size()) break;
      sum += votes_[h] * (spectrum[bin] + (spectrum[bin + 1] - spectrum[bin]) * (place - bin));
    }
    return sum;
  }

 private:
  std::vector<double> places_;  // bins
  std::span<const float> votes_;
};

/// A stiff string holds its pitch, so its inharmonicity shows in the mean spectrum.
double stiffness_of(const FramedNote& note, std::span<const float> mean, const FrameGrid& grid) {
  // From a guitar's bass to the top of a piano. A stretched series must fit clearly better.
  constexpr double kLeast = 2e-5, kFactor = 1.2, kMargin = 1.06;
  constexpr int kTrials = 37, kHalfSteps = 15;
  std::vector<double> ratios;
  for (int step = -kHalfSteps; step <= kHalfSteps; ++step) ratios.push_back(ratio_of(step / 2.0));
  const auto fit = [&](double stiffness) {
    const Comb comb(note, stiffness, grid);
    double best = 0;
    for (const double ratio : ratios) best = std::max<double>(best, comb.salience(mean, ratio));
    return best;
  };
  double found = 0;
  double best = kMargin * fit(0);
  for (int trial = 0; trial < kTrials; ++trial) {
    const double stiffness = kLeast * std::pow(kFactor, trial);
    if (const double value = fit(stiffness); value > best)
      std::tie(best, found) = std::pair(value, stiffness);
  }
  return found;
}

/// Viterbi's algorithm, on scores of at most 1. It returns a step for each point, with a fraction.
std::vector<double> best_path(const Spectrogram& scores, std::size_t points) {
  constexpr int kWidth = 2 * kSteps + 1;
  constexpr int kLongestMove = 16;  // steps in one hop: a semitone and a quarter
  // A move costs its square while it is small, so that a steady note is smooth. Beyond 4 steps the
  // cost grows in proportion, so that a vibrato or a glide can be followed.
  constexpr float kMoveCost = 0.012F;
  constexpr int kSmallMove = 4;
  const auto cost = [](int move) {
    return kMoveCost * static_cast<float>(std::abs(move) * std::min(std::abs(move), +kSmallMove));
  };
  Spectrogram totals = scores;
  for (std::size_t n = 1; n < points; ++n) {
    const std::span<const float> before = totals[n - 1];
    std::vector<float> best(before.begin(), before.end());
    for (int move = -kLongestMove; move <= kLongestMove; ++move) {
      const float moving = cost(move);
      for (int step = std::max(move, 0); step < kWidth + std::min(move, 0); ++step)
        best[step] = std::max(best[step], before[step - move] - moving);
    }
    std::ranges::transform(totals[n], best, totals[n].begin(), std::plus{});
  }
  std::vector<double> path(points);
  int step = kSteps;
  for (std::size_t n = points; n-- > 0;) {
    const int next = step;
    const auto total = [&](int from) {
      return totals[n][from] - (n + 1 < points ? cost(next - from) : 0);
    };
    for (int from = 0; from < kWidth; ++from) step = total(from) > total(step) ? from : step;
    path[n] = step - kSteps;
    if (step == 0 || step + 1 == kWidth) continue;
    const float* top = &scores[n][step];
    if (const float curvature = 2 * top[0] - top[-1] - top[1]; curvature > 0)
      path[n] += std::clamp((top[1] - top[-1]) / (2 * curvature), -0.5F, 0.5F);
  }
  return path;
}

}  // namespace

void follow_pitch(const HarmonicFit& fit, std::span<FramedNote> notes, std::size_t index,
                  const FrameGrid& grid) {
  FramedNote& framed = notes[index];
  Note& note = framed.note;
  const std::size_t points = framed.release - framed.begin;
  if (points == 0) return;
  const std::size_t bins =
      std::min<std::size_t>(grid.bins, 2 * kHarmonics * note.hz / grid.bin_hz() + 2);
  Spectrogram left = fit.left_to(notes, index, bins);
  std::vector<float> mean(bins);
  for (std::size_t n = 0; n < points; ++n) {
    // Without the root, one strong harmonic would decide alone.
    for (float& magnitude : left[n]) magnitude = std::sqrt(magnitude);
    std::ranges::transform(mean, left[n], mean.begin(), std::plus{});
  }
  note.stiffness = stiffness_of(framed, mean, grid);
  // The period of a stiff string is not quite that of its fundamental.
  if (framed.is_solo && note.stiffness == 0) return;
  framed.is_solo = false;

  const Comb comb(framed, note.stiffness, grid);
  Spectrogram scores(points, 2 * kSteps + 1);
  float highest = 0;
  for (int step = -kSteps; step <= kSteps; ++step) {
    const double ratio = ratio_of(step);
    for (std::size_t n = 0; n < points; ++n)
      highest = std::max(highest, scores[n][step + kSteps] = comb.salience(left[n], ratio));
  }
  if (!(highest > 0)) return;
  // At the far end of the range. It keeps a faint note off what its neighbours have left over.
  constexpr float kStrayCost = 0.4F;
  for (std::size_t n = 0; n < points; ++n) {
    for (int step = -kSteps; step <= kSteps; ++step) {
      float& score = scores[n][step + kSteps];
      score = score / highest - kStrayCost * static_cast<float>(std::abs(step)) / kSteps;
    }
  }
  note.time.clear();
  note.fundamental.clear();
  for (const double step : best_path(scores, points)) {
    note.time.push_back(grid.time(framed.first + framed.begin + note.time.size()));
    note.fundamental.push_back(note.hz * ratio_of(step));
  }
}

}  // namespace partita::notes
