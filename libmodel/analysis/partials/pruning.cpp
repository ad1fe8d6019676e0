#include "libmodel/analysis/partials/pruning.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kFinestTolerance = 3e-4;
// No note swells or dies by 20 dB within the reach of a window, unless it starts or stops there.
constexpr double kSpreadSeconds = 0.12;
constexpr double kSpreadShare = 0.005;
constexpr double kQuietShare = 1e-3;  // of its peak power: below that a partial may be cruder

/// The worst error power, relative to the partial's, if the knots between two are left out.
double shortcut_error(const Knots& partial, std::size_t from, std::size_t to,
                      std::span<const double> allowed, Knots& ends) {
  truncate(ends, 0);
  ends.append(partial, from, from + 1);
  ends.append(partial, to, to + 1);
  const std::size_t channels = partial.channels();
  std::array<double, 64> errors{};
  for (std::size_t c = 0; c < channels; ++c) {
    const dsp::Chirp path = piece(ends, 0, c, 1);
    for (std::size_t k = from + 1; k < to; ++k) {
      const dsp::Chirp there = path.advanced(partial.time[k] - partial.time[from]);
      const double amplitude = partial.amplitude[k * channels + c];
      const double angle = dsp::wrap(dsp::kTau * there.p0 - partial.phase[k * channels + c]);
      errors[k - from] +=
          dsp::square(there.amplitude - amplitude) + there.amplitude * amplitude * angle * angle;
    }
  }
  double worst = 0;
  for (std::size_t k = from + 1; k < to; ++k) {
    worst = std::max(worst, errors[k - from] / allowed[k]);
  }
  return worst;
}

}  // namespace

Knots pruned(const Knots& partial, double tolerance, std::span<const double> noise,
             double longest) {
  const std::size_t count = partial.size();
  if (count < 5) return partial;
  double quiet = 1e-300;
  for (std::size_t k = 0; k < count; ++k)
    quiet = std::max(quiet, kQuietShare * knot_power(partial, k));
  std::vector<double> allowed(count);
  for (std::size_t k = 0; k < count; ++k) allowed[k] = knot_power(partial, k) + quiet;
  Knots ends;
  std::vector<double> alone(count);
  for (std::size_t k = 1; k + 1 < count; ++k)
    alone[k] = shortcut_error(partial, k - 1, k + 1, allowed, ends);
  std::vector<double> sorted(alone.begin() + 1, alone.end() - 1);
  std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
  const double share = std::min(dsp::square(tolerance), std::max(30 * sorted[sorted.size() / 2],
                                                                 dsp::square(kFinestTolerance)));
  for (std::size_t k = 0; k < count; ++k) {
    const double factor = share + (noise.empty() ? 0 : noise[k] / allowed[k]);
    allowed[k] *= factor;
    alone[k] /= factor;
  }

  // The knots next to the ends shape the attack and the release, and always stay.
  Knots kept;
  kept.append(partial, 0, 2);
  for (std::size_t from = 1; from + 2 < count;) {
    std::size_t to = from + 1;
    while (to + 2 < count && to - from < 60 && alone[to] < 1 &&
           partial.time[to + 1] - partial.time[from] < longest &&
           (to == from + 1 || shortcut_error(partial, from, to + 1, allowed, ends) < 1)) {
      ++to;
    }
    kept.append(partial, to, to + 1);
    from = to;
  }
  kept.append(partial, count - 1, count);
  return kept;
}

Knots trimmed(const Knots& partial) {
  const auto is_spread = [&](std::size_t knot, std::ptrdiff_t inward) {
    for (std::size_t k = knot;
         k < partial.size() && std::abs(partial.time[k] - partial.time[knot]) < kSpreadSeconds;
         k += inward) {
      if (knot_power(partial, knot) < kSpreadShare * knot_power(partial, k)) return true;
    }
    return false;
  };
  std::size_t first = 0;
  std::size_t last = partial.size() - 1;
  // A fade of one piece must remain, from a knot that is silent or all but so.
  while (knot_power(partial, 0) == 0 && first + 3 < last && is_spread(first + 1, 1)) ++first;
  while (knot_power(partial, partial.size() - 1) == 0 && first + 3 < last &&
         is_spread(last - 1, -1))
    --last;
  Knots kept;
  kept.append(partial, first, last + 1);
  if (first > 0) silence(kept, 0);
  if (last + 1 < partial.size()) silence(kept, kept.size() - 1);
  return kept;
}

double loudness_per_number(const Knots& partial) {
  const double seconds = partial.time.back() - partial.time.front();
  return std::pow(energy(partial) / seconds, 0.3) * seconds /
         static_cast<double>(partial.size() + 1);
}

}  // namespace partita::partials
