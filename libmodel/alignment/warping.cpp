#include "libmodel/alignment/warping.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "libmodel/dsp/interruption.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::alignment {
namespace {

using Frames = std::span<const Descriptor>;

// Between the similarity of frames that correspond and that of any others. So a path stretches
// what matches, and leaves out an end that does not.
constexpr float kStepPenalty = 0.35F;
constexpr std::size_t kMostCells = 1 << 21;  // of a search without a guide
constexpr std::ptrdiff_t kLevelFactor = 4;
constexpr std::ptrdiff_t kRadius = 16;  // frames of the coarser level, around its path

/// The frames of `b` that one frame of `a` may meet: from `first` to before `last`.
struct Reach {
  std::ptrdiff_t first = 0, last = 0;
};

struct Match {
  Path path;
  double score = 0;
};

enum class Step : std::uint8_t { kStart, kBoth, kInA, kInB };

Path trace_back(std::span<const std::vector<Step>> steps, std::span<const Reach> band, Cell end) {
  Path path{end};
  for (Cell at = end;; path.push_back(at)) {
    const Step step = steps[at.a][at.b - band[at.a].first];
    if (step == Step::kStart) break;
    at.a -= step == Step::kInB ? 0 : 1;
    at.b -= step == Step::kInA ? 0 : 1;
  }
  std::ranges::reverse(path);
  return path;
}

/// A step in both takes counts twice, so that no slope gains by its number of cells.
Match best_within(Frames a, Frames b, std::span<const Reach> band) {
  std::vector<std::vector<Step>> steps(a.size());
  std::vector<double> earlier, scores;
  Reach before;
  Cell end;
  double best = -HUGE_VAL;
  for (std::ptrdiff_t i = 0; i < std::ssize(a); ++i) {
    if (i % 256 == 0) dsp::checkpoint();
    const auto [first, last] = band[i];
    const auto above = [&](std::ptrdiff_t j) {
      return j >= before.first && j < before.last ? earlier[j - before.first] : -HUGE_VAL;
    };
    steps[i].resize(last - first);
    scores.resize(last - first);
    double score = -HUGE_VAL;
    for (std::ptrdiff_t j = first; j < last; ++j) {
      const float gain = similarity(a[i], b[j]);
      const bool may_start = i == 0 || j == 0;
      const double both = (may_start ? 0 : above(j - 1)) + 2 * gain;
      const double in_a = above(j) + gain - kStepPenalty * a[i].activity;
      const double in_b = score + gain - kStepPenalty * b[j].activity;
      scores[j - first] = score = std::max({both, in_a, in_b});
      const Step diagonal = may_start ? Step::kStart : Step::kBoth;
      steps[i][j - first] = score == both ? diagonal : score == in_a ? Step::kInA : Step::kInB;
      if ((i + 1 == std::ssize(a) || j + 1 == std::ssize(b)) && score > best) {
        best = score;
        end = {i, j};
      }
    }
    std::swap(earlier, scores);
    before = band[i];
  }
  return {trace_back(steps, band, end), best};
}

Match best_anywhere(Frames a, Frames b) {
  return best_within(a, b, std::vector(a.size(), Reach{0, std::ssize(b)}));
}

std::vector<Reach> band_around(const Path& coarse, std::ptrdiff_t rows, std::ptrdiff_t columns) {
  std::vector band(rows, Reach{columns, 0});
  for (const auto [a, b] : coarse) {
    const std::ptrdiff_t last = std::min((a + kRadius + 1) * kLevelFactor, rows);
    for (auto i = std::max<std::ptrdiff_t>((a - kRadius) * kLevelFactor, 0); i < last; ++i) {
      band[i].first = std::min(band[i].first, (b - kRadius) * kLevelFactor);
      band[i].last = std::max(band[i].last, (b + kRadius + 1) * kLevelFactor);
    }
  }
  for (auto& [first, last] : band) {
    last = std::min(last, columns);
    first = std::clamp<std::ptrdiff_t>(first, 0, last);
  }
  return band;
}

Frames without_silent_ends(Frames frames) {
  while (frames.size() > 1 && !frames.front().sounds()) frames = frames.subspan(1);
  while (frames.size() > 1 && !frames.back().sounds()) frames = frames.first(frames.size() - 1);
  return frames;
}

/// Both takes, pooled so far that they can be searched whole many times over.
std::pair<Descriptors, Descriptors> outlines(Frames a, Frames b, std::size_t least_factor,
                                             Mean mean) {
  a = without_silent_ends(a);
  b = without_silent_ends(b);
  const std::size_t factor =
      std::max<std::size_t>(least_factor, std::sqrt(8.0 * a.size() * b.size() / kMostCells));
  return {pooled(a, factor, mean), pooled(b, factor, mean)};
}

/// The best path's, with `a` transposed by each number of semitones from `-widest` to `widest`.
std::vector<double> scores_by_key(const Descriptors& a, const Descriptors& b, int widest) {
  std::vector<double> scores(2 * widest + 1);
  dsp::parallel_for(scores.size(), [&](std::size_t n) {
    scores[n] = best_anywhere(transposed(a, static_cast<int>(n) - widest), b).score;
  });
  return scores;
}

bool beats_chance(Frames a, Frames b) {
  auto [part, whole] = outlines(a, b, kLevelFactor, Mean::kRemoved);
  if (part.size() > whole.size()) std::swap(part, whole);
  double perfect = 0;
  for (const Descriptor& frame : part) perfect += 2 * similarity(frame, frame);
  const double found = best_anywhere(part, whole).score;
  // Chance depends on the material. It is the best that the same syllables or notes find in reverse
  // order, with their own choice of key.
  const std::size_t block = std::clamp<std::size_t>(part.size() / 6, 1, 25);
  std::ranges::reverse(part);
  for (std::size_t n = 0; n + block <= part.size(); n += block)
    std::reverse(part.begin() + n, part.begin() + n + block);
  const double chance = std::ranges::max(scores_by_key(part, whole, 5));
  // From there to a perfect match, unrelated recordings get up to 0.07 of the way, and a blurred
  // piano and its score 0.2. Under 150 frames of sound, chance scatters more.
  const double least_share = 0.12 / std::sqrt(std::clamp(perfect / 2 / 150, 0.1, 1.0));
  return found >= std::lerp(chance, perfect, least_share);
}

}  // namespace

Path warping_path(const Descriptors& a, const Descriptors& b) {
  Path path;
  const auto refine = [&path](Frames x, Frames y) {
    path = path.empty() ? best_anywhere(x, y).path
                        : best_within(x, y, band_around(path, std::ssize(x), std::ssize(y))).path;
  };
  std::size_t factor = 1;
  while ((a.size() / factor + 1) * (b.size() / factor + 1) > kMostCells) factor *= kLevelFactor;
  for (; factor > 1; factor /= kLevelFactor)
    refine(pooled(a, factor, Mean::kRemoved), pooled(b, factor, Mean::kRemoved));
  refine(a, b);
  return path;
}

int transposition(const Descriptors& a, const Descriptors& b) {
  constexpr int kWidest = 24;
  constexpr std::size_t kLeastFactor = 10;  // frames: about the shortest note
  const auto [first, second] = outlines(a, b, kLeastFactor, Mean::kKept);
  std::vector<double> scores = scores_by_key(first, second, kWidest);
  // An octave shares most harmonics, and a drum fits in any key, so a near tie goes to none.
  scores[kWidest] += (scores[kWidest] - std::ranges::min(scores)) / 20;
  const auto best = std::ranges::max_element(scores);
  return *best > scores[kWidest] ? static_cast<int>(best - scores.begin()) - kWidest : 0;
}

bool are_related(const Descriptors& a, const Descriptors& b, const Path& path) {
  constexpr std::size_t kExcerpt = std::size_t{30} * kFrameRate;
  if (beats_chance(a, b)) return true;
  if (path.size() < kExcerpt) return false;
  // The outline of a long take that repeats itself has little to show.
  const Cell from = path[(path.size() - kExcerpt) / 2], to = path[(path.size() + kExcerpt) / 2 - 1];
  return beats_chance(Frames(a).subspan(from.a, to.a - from.a + 1),
                      Frames(b).subspan(from.b, to.b - from.b + 1));
}

}  // namespace partita::alignment
