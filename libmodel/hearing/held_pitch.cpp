#include "libmodel/hearing/held_pitch.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::hearing {
namespace {

constexpr double kNoteGrid = 0.01;  // s
// What a cut must save, in squared cents summed over the grid. Half a cycle of a vibrato of 90
// cents saves as much, and a semitone between two notes of 60 ms does too.
constexpr double kCutCost = 30000;
constexpr std::size_t kShortestLevel = 4;    // points of the grid
constexpr std::size_t kLongestLevel = 1000;  // likewise; it keeps the time linear for a drone
constexpr double kLeastStepCents = 60;       // a semitone that is played narrow
constexpr double kMostDriftCents = 30;       // from one half of a held pitch to the other
constexpr double kHeldCents = 35;            // from its middle, for most of its time
constexpr double kLongestGlide = 0.15;       // s; a slower one is part of a note
constexpr double kLeastSwingCents = 20;
constexpr double kWidestSwingCents = 300;  // an opera singer's
constexpr std::size_t kFewestSwings = 3;
constexpr double kShortestSwing = 0.045;  // s: half a cycle of the fastest vibrato
constexpr double kLongestSwing = 0.135;   // s: half a cycle of the slowest vibrato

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
    for (std::size_t first = last - std::min(last, kLongestLevel); first + kShortestLevel <= last;
         ++first) {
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

/// The places at which `cents` turns back by more than jitter does.
std::vector<std::size_t> turning_points(std::span<const double> cents) {
  std::vector<std::size_t> turns;
  std::size_t extreme = 0;
  double direction = 0;
  for (std::size_t n = 1; n < cents.size(); ++n) {
    const double move = cents[n] - cents[extreme];
    if (move * direction > 0) extreme = n;
    if (move * direction > 0 || std::abs(move) < kLeastSwingCents) continue;
    if (direction != 0) turns.push_back(extreme);
    direction = move;
    extreme = n;
  }
  return turns;
}

/// Where the pitch swings to and fro at the rate of a vibrato, puts its centre in its place.
void level_vibrato(std::vector<double>& cents) {
  const std::vector<double> raw = cents;
  const std::vector<std::size_t> turns = turning_points(raw);
  const auto swing = [&](std::size_t n) { return std::abs(raw[turns[n + 1]] - raw[turns[n]]); };
  const auto is_half_cycle = [&](std::size_t n) {
    const double seconds = static_cast<double>(turns[n + 1] - turns[n]) * kNoteGrid;
    return seconds > kShortestSwing && seconds < kLongestSwing && swing(n) < kWidestSwingCents;
  };
  for (std::size_t first = 0, last = 0; first + 1 < turns.size();
       first = std::max(last, first + 1)) {
    // A step to another note makes one swing much wider than the next.
    for (last = first;
         last + 1 < turns.size() && is_half_cycle(last) &&
         (last == first || std::abs(swing(last) - swing(last - 1)) < kLeastStepCents);)
      ++last;
    if (last - first < kFewestSwings) continue;
    for (std::size_t n = first; n < last; ++n) {
      // The outer swings also stand for the half swing beyond them.
      const std::size_t length = turns[n + 1] - turns[n];
      const std::size_t from = turns[n] - (n == first ? std::min(length, turns[n]) : 0);
      const std::size_t to = std::min(turns[n + 1] + (n + 1 == last ? length : 0), raw.size());
      const double centre = (raw[turns[n]] + raw[turns[n + 1]]) / 2;
      for (std::size_t at = from; at < to; ++at) {
        if (std::abs(raw[at] - centre) < swing(n) / 2 + kLeastSwingCents) cents[at] = centre;
      }
    }
  }
}

}  // namespace

std::optional<std::vector<double>> pitch_steps(const Voice& contour, double held_share) {
  std::vector<double> cents;
  const double start = contour.time.front();
  for (std::size_t n = 0; start + n * kNoteGrid <= contour.time.back(); ++n) {
    cents.push_back(
        1200 * std::log2(fundamental_at(contour, start + n * kNoteGrid) / contour.fundamental[0]));
  }
  if (cents.size() < 2 * kShortestLevel) return std::nullopt;
  level_vibrato(cents);
  std::vector<Level> levels = levels_of(cents);
  std::size_t held = 0;
  for (Level& level : levels) {
    const auto own = std::span(cents).subspan(level.first, level.last - level.first);
    const std::size_t half = own.size() / 2;
    level.cents = median_of(own);
    level.held = own.size() * kNoteGrid >= kShortestNote &&
                 std::abs(median_of(own.first(half)) - median_of(own.last(half))) < kMostDriftCents;
    const auto near = [&level](double value) { return std::abs(value - level.cents) < kHeldCents; };
    level.held = level.held && 2 * std::ranges::count_if(own, near) > std::ssize(own);
    if (level.held) held += own.size();
  }
  if (held < held_share * cents.size()) return std::nullopt;
  std::erase_if(levels, [](const Level& level) { return !level.held; });
  std::vector<double> steps;
  for (std::size_t n = 1; n < levels.size(); ++n) {
    const Level& before = levels[n - 1];
    const Level& after = levels[n];
    if (std::abs(after.cents - before.cents) < kLeastStepCents ||
        (after.first - before.last) * kNoteGrid > kLongestGlide)
      continue;
    steps.push_back(start + kNoteGrid * (before.last + after.first - 1) / 2);
  }
  return steps;
}

}  // namespace partita::hearing
