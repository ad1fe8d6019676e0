#include "libmodel/analysis/partials/notes.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kNoteGrid = 0.01;  // s
// What a cut must save, in squared cents summed over the grid. Half a cycle of a vibrato of 90
// cents saves as much, and a semitone between two notes of 60 ms does too.
constexpr double kCutCost = 30000;
constexpr std::size_t kShortestLevel = 4;  // points of the grid
constexpr double kLeastStepCents = 60;     // a semitone that is played narrow
constexpr double kMostDriftCents = 30;     // from one half of a held pitch to the other
constexpr double kHeldShare = 0.6;         // of a contour's time: music has more, and speech less
constexpr double kLongestGlide = 0.2;      // s; a slower one is part of a note
constexpr double kStruckAgain = 3;         // the growth in power of a harmonic
constexpr double kShortestNote = 0.06;     // s
constexpr double kOnsetReach = 0.05;       // s from a step or a start to the onset that caused it
constexpr double kLongestSwing = 0.135;    // s: half a cycle of the slowest vibrato

/// Points [first, last) of the grid, which lie about one pitch.
struct Level {
  std::size_t first, last;
  double cents = 0;
  bool held = false;
};

/// The steps that fit best in the least squares, when each has a cost.
std::vector<Level> levels_of(std::span<const double> cents) {
  const std::size_t count = cents.size();
  std::vector<double> sums(count + 1);
  for (std::size_t n = 0; n < count; ++n) sums[n + 1] = sums[n] + cents[n];
  std::vector<double> saved(count + 1, -HUGE_VAL);
  std::vector<std::size_t> from(count + 1);
  saved[0] = 0;
  for (std::size_t last = kShortestLevel; last <= count; ++last) {
    for (std::size_t first = 0; first + kShortestLevel <= last; ++first) {
      const double total =
          saved[first] + dsp::square(sums[last] - sums[first]) / (last - first) - kCutCost;
      if (total <= saved[last]) continue;
      saved[last] = total;
      from[last] = first;
    }
  }
  std::vector<Level> levels;
  for (std::size_t last = count; last > 0; last = from[last]) levels.push_back({from[last], last});
  std::ranges::reverse(levels);
  return levels;
}

double median_of(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
  return sorted[sorted.size() / 2];
}

/// Absent if the contour holds no pitch for most of its length.
std::optional<std::vector<double>> steps_of(const Voice& contour) {
  std::vector<double> cents;
  const double start = contour.time.front();
  for (std::size_t n = 0; start + n * kNoteGrid <= contour.time.back(); ++n) {
    cents.push_back(
        1200 * std::log2(fundamental_at(contour, start + n * kNoteGrid) / contour.fundamental[0]));
  }
  if (cents.size() < 2 * kShortestLevel) return std::nullopt;
  std::vector<Level> levels = levels_of(cents);
  std::size_t held = 0;
  for (Level& level : levels) {
    const auto own = std::span(cents).subspan(level.first, level.last - level.first);
    const std::size_t half = own.size() / 2;
    level.cents = median_of(own);
    level.held = own.size() * kNoteGrid >= kShortestNote &&
                 std::abs(median_of(own.first(half)) - median_of(own.last(half))) < kMostDriftCents;
    if (level.held) held += own.size();
  }
  if (held < kHeldShare * cents.size()) return std::nullopt;
  std::erase_if(levels, [](const Level& level) { return !level.held; });
  // A wide vibrato has short levels that go up and down in turn.
  const auto is_swing = [&](std::size_t n) {
    return n > 0 && n + 1 < levels.size() &&
           (levels[n].last - levels[n].first) * kNoteGrid < kLongestSwing &&
           std::abs(levels[n + 1].cents - levels[n - 1].cents) < kLeastStepCents;
  };
  const auto is_vibrato = [&](std::size_t n) {
    return is_swing(n) && (is_swing(n - 1) || is_swing(n + 1));
  };
  std::vector<double> steps;
  for (std::size_t n = 1; n < levels.size(); ++n) {
    if (is_vibrato(n - 1) || is_vibrato(n)) continue;
    const Level& before = levels[n - 1];
    const Level& after = levels[n];
    if (std::abs(after.cents - before.cents) < kLeastStepCents ||
        (after.first - before.last) * kNoteGrid > kLongestGlide)
      continue;
    steps.push_back(start + kNoteGrid * (before.last + after.first - 1) / 2);
  }
  return steps;
}

bool is_struck_again(const Voice& contour, double time, const Backdrop& backdrop) {
  constexpr int kLowHarmonics = 8;
  constexpr double kClear = 0.04;  // s: the short window no longer sees the onset
  const double hz = fundamental_at(contour, time + kClear);
  // Another instrument's note raises a harmonic or two, so most of them must rise.
  double votes = 0;
  for (int h = 1; h <= kLowHarmonics; ++h) {
    const double before = backdrop.power(time - kClear, h * fundamental_at(contour, time - kClear));
    const double after = backdrop.power(time + kClear, h * hz);
    votes += (after > kStruckAgain * before ? 1 : -1) * std::pow(before, 0.25);
  }
  return votes > 0;
}

}  // namespace

std::vector<double> note_changes(const Voice& contour, std::span<const Onset> onsets,
                                 const Backdrop& backdrop) {
  std::optional<std::vector<double>> steps = steps_of(contour);
  if (!steps) return {};
  std::vector<double> changes = std::move(*steps);
  for (const Onset& onset : onsets) {
    if (onset.time < contour.time.front() + 2 * kOnsetReach ||
        onset.time > contour.time.back() - kShortestNote)
      continue;
    const auto step = std::ranges::find_if(
        changes, [&](double time) { return std::abs(time - onset.time) < kOnsetReach; });
    if (step != changes.end()) {
      *step = onset.time;
    } else if (is_struck_again(contour, onset.time, backdrop)) {
      changes.push_back(onset.time);
    }
  }
  std::ranges::sort(changes);
  const auto crowded =
      std::ranges::unique(changes, [](double a, double b) { return b - a < kShortestNote / 2; });
  changes.erase(crowded.begin(), crowded.end());
  return changes;
}

Voice contour_between(const Voice& contour, double start, double end) {
  Voice part{{}, {}, contour.confidence, contour.stiffness};
  const auto add = [&](double time) {
    part.time.push_back(time);
    part.fundamental.push_back(fundamental_at(contour, time));
  };
  add(start);
  constexpr double kSamePoint = 1e-4;  // s
  auto time = std::ranges::upper_bound(contour.time, start + kSamePoint);
  for (; time != contour.time.end() && *time < end - kSamePoint; ++time) add(*time);
  add(end);
  return part;
}

}  // namespace partita::partials
