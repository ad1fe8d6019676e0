#include "libmodel/analysis/partials/notes.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/hearing/held_pitch.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using hearing::kShortestNote;

constexpr double kHeldShare = 0.7;    // of a contour's time: music has more, and speech less
constexpr double kStruckAgain = 3;    // the growth in power of a harmonic
constexpr double kOnsetReach = 0.05;  // s from a step or a start to the onset that caused it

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
  std::optional<std::vector<double>> steps = hearing::pitch_steps(contour, kHeldShare);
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
  const auto crowded = [](double a, double b) { return b - a < kShortestNote / 2; };
  changes.erase(std::unique(changes.begin(), changes.end(), crowded), changes.end());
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
