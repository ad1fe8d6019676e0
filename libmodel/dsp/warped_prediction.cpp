#include "libmodel/dsp/warped_prediction.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {
namespace {

constexpr std::size_t kLast = WarpedEnvelope::kPoints - 1;
// A floor this far under the mean keeps the recursion stable in any input.
constexpr double kFloor = 1e-8;

/// Raises the polynomial a[0..order) by one order.
void step_up(std::span<double> a, std::size_t order, double reflection) {
  for (std::size_t i = 0, j = order; i <= j; ++i, --j) {
    const double low = a[i];
    const double high = a[j];
    a[i] = low + reflection * high;
    a[j] = high + reflection * low;
  }
}

}  // namespace

double warped_angle(double angle, double warp) {
  return angle + 2 * std::atan2(warp * std::sin(angle), 1 - warp * std::cos(angle));
}

WarpedEnvelope::WarpedEnvelope(double warp)
    : warp_(warp), fft_(2 * kLast), density_(kPoints), share_(kPoints) {
  double below = 0;
  for (std::size_t n = 0; n < kPoints; ++n) {
    const double above = n == kLast ? 1 : warped_angle(kPi * (n + 0.5) / kLast, -warp) / kPi;
    share_[n] = static_cast<float>(above - below);
    below = above;
  }
}

double WarpedEnvelope::evaluate(std::span<const float> reflection) {
  std::vector<double> a(reflection.size() + 1);
  a[0] = 1;
  for (std::size_t m = 0; m < reflection.size(); ++m) step_up(a, m + 1, reflection[m]);
  double largest = 1;
  for (const double value : a) largest = std::max(largest, std::abs(value));
  const auto samples = fft_.samples();
  std::ranges::fill(samples, 0);
  for (std::size_t m = 0; m < a.size(); ++m) samples[m % samples.size()] += a[m] / largest;
  fft_.forward();
  const auto spectrum = fft_.spectrum();
  for (std::size_t n = 0; n < kPoints; ++n) density_[n] = 1 / (power(spectrum[n]) + 1e-14F);
  return dot(density_, share_);
}

std::span<const float> WarpedEnvelope::density(float gain, std::span<const float> reflection) {
  const double scale = square<double>(gain) / evaluate(reflection);
  for (float& value : density_) value = static_cast<float>(value * scale);
  return density_;
}

float WarpedEnvelope::at(double angle) const {
  const double place = warped_angle(std::clamp(angle, 0.0, kPi), warp_) / kPi * kLast;
  const std::size_t below = std::min(static_cast<std::size_t>(place), kLast - 1);
  return density_[below] + (place - below) * (density_[below + 1] - density_[below]);
}

float WarpedEnvelope::fit(std::span<const float> bands, std::span<float> reflection) {
  const std::size_t count = bands.size();
  const std::size_t lags = reflection.size() + 1;
  if (fitted_bands_ != count || cosines_.size() != lags * count) {
    fitted_bands_ = count;
    cosines_.resize(lags * count);
    for (std::size_t lag = 0; lag < lags; ++lag) {
      // Each band is a plateau, not a line, or a strong one would be fitted as a tone.
      const double half = kPi * lag / (2 * count);
      const double plateau = lag == 0 ? 1 : std::sin(half) / half;
      for (std::size_t b = 0; b < count; ++b) {
        cosines_[lag * count + b] = plateau * std::cos(half * (2 * b + 1)) / count;
      }
    }
  }
  const std::vector<double> wanted(bands.begin(), bands.end());
  std::vector<double> correlation(lags);
  for (std::size_t lag = 0; lag < lags; ++lag) {
    correlation[lag] = dot(wanted, std::span(cosines_).subspan(lag * count, count));
  }
  std::ranges::fill(reflection, 0);
  if (!(correlation[0] > 1e-30)) return 0;

  std::vector<double> a(lags);
  a[0] = 1;
  double error = correlation[0] * (1 + kFloor);
  for (std::size_t m = 1; m < lags; ++m) {
    double sum = 0;
    for (std::size_t i = 0; i < m; ++i) sum += a[i] * correlation[m - i];
    const double k = std::clamp(-sum / error, -kLargestReflection, kLargestReflection);
    reflection[m - 1] = static_cast<float>(k);
    step_up(a, m, k);
    error *= 1 - k * k;
  }
  // The fit keeps the mean over warped frequency; the gain is the mean over plain frequency.
  const double plain = evaluate(reflection);
  double warped = -0.5 * (density_.front() + density_.back());
  for (const float value : density_) warped += value;
  return static_cast<float>(std::sqrt(correlation[0] * plain * kLast / warped));
}

}  // namespace partita::dsp
