#include "libmodel/model/meixner.hpp"

#include <algorithm>
#include <cmath>

namespace partita {

std::vector<float> meixner(double attack, double decay, int rate, std::size_t first,
                           std::size_t count) {
  const double log_xi = -1 / std::max(decay * rate, 0.1);
  const double xi = std::exp(log_xi);
  const double b = 1 - 2 * attack * rate * log_xi;
  const auto log_at = [&](double n) {
    int sign = 0;  // plain lgamma writes to a global
    return n * log_xi + 0.5 * (lgamma_r(b + n, &sign) - lgamma_r(n + 1, &sign));
  };
  const double log_peak = log_at(std::floor((b - 1) * xi * xi / (1 - xi * xi)));
  std::vector<float> envelope(count);
  double value = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto n = static_cast<double>(first + i);
    // The recurrence cannot climb out of an underflow.
    if (value < 1e-200) value = std::exp(log_at(n) - log_peak);
    envelope[i] = static_cast<float>(value);
    value *= xi * std::sqrt((b + n) / (n + 1));
  }
  return envelope;
}

double meixner_seconds(double attack, double decay) {
  constexpr double kNepers = 11.5;  // 100 dB
  return attack + kNepers * decay + std::sqrt(2 * kNepers * attack * decay);
}

}  // namespace partita
