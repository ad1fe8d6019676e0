#include "libmodel/notes/vibrato.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::notes {
namespace {

constexpr double kSlowestHz = 3, kFastestHz = 10;  // players and singers keep to 4 to 8
constexpr double kRateStepHz = 0.05;
constexpr std::size_t kRatePoints = 200;   // the rate drifts, so it is sought 2 s at a time
constexpr std::size_t kLongestScoop = 12;  // points in which a note may glide in or out
constexpr double kLeastCycles = 1.3;       // fewer give no centre
// To be called a vibrato, a swing must repeat, and be wider than a steady player's jitter.
constexpr double kLeastRegularCycles = 2.2, kLeastRegularity = 0.4, kLeastCents = 4;
// What passes the usual peaks of the swing by this much is a glide, and stays with the centre.
constexpr double kPeakQuantile = 0.9, kWidestPeak = 1.6, kFalloff = 0.5;

/// `values` less their centre, each bounded so that a glide or a wrong point counts for little.
std::vector<double> swing_of(std::span<const double> values, double period, std::size_t first,
                             std::size_t last) {
  // A second pass cancels what a drifting rate left.
  std::vector<double> swing =
      cycle_means(cycle_means(values, period, first, last), period, first, last);
  std::vector<double> sizes;
  for (std::size_t n = 0; n < swing.size(); ++n) {
    swing[n] = values[n] - swing[n];
    if (n >= first && n < last) sizes.push_back(std::abs(swing[n]));
  }
  const auto peak = sizes.begin() + static_cast<std::ptrdiff_t>(kPeakQuantile * sizes.size());
  std::ranges::nth_element(sizes, peak);
  const double widest = kWidestPeak * *peak;
  for (double& value : swing) {
    // It falls off again, so that notes which meet in a glide still meet when their swings change.
    const double allowed = std::clamp(widest - kFalloff * (std::abs(value) - widest), 0.0, widest);
    value = std::clamp(value, -allowed, allowed);
  }
  return swing;
}

double strongest_rate(std::span<const double> swing, std::span<const double> power) {
  double best = kSlowestHz;
  double most = 0;
  for (int step = 0; kSlowestHz + step * kRateStepHz <= kFastestHz; ++step) {
    const double hz = kSlowestHz + step * kRateStepHz;
    const std::complex<double> turn = std::polar(1.0, dsp::kTau * hz * kStep);
    double strength = 0;
    std::complex<double> sum = 0;
    for (std::size_t n = 0; n < swing.size(); ++n) {
      sum = sum * turn + swing[n] * std::sqrt(std::sqrt(power[n]));
      if ((n + 1) % kRatePoints == 0 || n + 1 == swing.size())
        strength += dsp::power(std::exchange(sum, 0));
    }
    if (strength > most) std::tie(best, most) = std::pair(hz, strength);
  }
  return best;
}

/// How well each cycle repeats the one before, and is the opposite of the half cycle before.
double regularity(std::span<const double> swing, double period) {
  const auto correlation = [swing](double points) {
    const auto lag = static_cast<std::size_t>(std::lround(points));
    const auto dot = [&](std::size_t a, std::size_t b) {
      return std::inner_product(&swing[a], &swing[a] + swing.size() - lag, &swing[b], 0.0);
    };
    return dot(0, lag) / std::sqrt(dot(0, 0) * dot(lag, lag) + 1e-30);
  };
  return (correlation(period) - correlation(period / 2)) / 2;
}

}  // namespace

std::vector<double> cycle_means(std::span<const double> values, double period, std::size_t first,
                                std::size_t last) {
  std::vector<double> sums(values.size() + 1);
  std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
  period = std::min<double>(period, last - first);
  std::vector<double> means(values.size());
  for (std::size_t n = 0; n < means.size(); ++n) {
    const double from = std::max<double>(std::min(n + 0.5 - period / 2, last - period), first);
    means[n] = (dsp::linear_at(sums, from + period) - dsp::linear_at(sums, from)) / period;
  }
  return means;
}

Vibrato vibrato_of(const Contour& contour, double start, double end) {
  Vibrato vibrato{.swing = std::vector<double>(contour.size())};
  std::size_t first = contour.point(start);
  std::size_t last = contour.point(end);
  if ((static_cast<double>(last) - first) * kStep * kFastestHz < kLeastCycles) return vibrato;
  // The note has arrived once it crosses its middle.
  const double middle = contour.median_key(start, end);
  const auto crosses = [&](std::size_t n) {
    return (contour.key[n] - middle) * (contour.key[n + 1] - middle) <= 0;
  };
  const std::size_t scoop = std::min(kLongestScoop, (last - first) / 4);
  for (std::size_t n = 0; n < scoop && !crosses(first); ++n) ++first;
  for (std::size_t n = 0; n < scoop && !crosses(last - 2); ++n) --last;

  const auto held = [&](const std::vector<double>& values) {
    return std::span(values).subspan(first, last - first);
  };
  constexpr double kUsualPeriod = 1 / (5 * kStep);
  const double hz =
      strongest_rate(held(swing_of(contour.key, kUsualPeriod, first, last)), held(contour.power));
  const double cycles = static_cast<double>(last - first) * kStep * hz;
  if (cycles < kLeastCycles) return vibrato;
  const double period = 1 / (hz * kStep);
  vibrato.swing = swing_of(contour.key, period, first, last);
  vibrato.regularity = regularity(held(vibrato.swing), period);
  double squares = 0;
  double total = 1e-300;
  for (std::size_t n = first; n < last; ++n) {
    squares += std::sqrt(contour.power[n]) * dsp::square(vibrato.swing[n]);
    total += std::sqrt(contour.power[n]);
  }
  const double cents = 100 * std::sqrt(2 * squares / total);
  if (cycles >= kLeastRegularCycles && cents >= kLeastCents &&
      vibrato.regularity >= kLeastRegularity) {
    vibrato.hz = hz;
    vibrato.cents = cents;
  }
  return vibrato;
}

}  // namespace partita::notes
