#include "libmodel/analysis/tracking/prediction.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "libmodel/dsp/linear_prediction.hpp"

namespace partita::tracking {
namespace {

constexpr std::size_t kMemory = 24;  // frames: more than one cycle of vibrato
constexpr std::size_t kMostSteps = 40;

}  // namespace

double Limits::reach_hz(double hz) const { return std::max(max_jump_hz, max_jump_ratio * hz); }

double match(TrackPoint predicted, TrackPoint peak, const Limits& limits) {
  const double rise = peak.db - predicted.db;
  const double in_frequency = 1 - std::abs(peak.hz - predicted.hz) / limits.reach_hz(peak.hz);
  const double in_level = 1 - (rise > 0 ? rise / limits.max_rise_db : -rise / limits.max_fall_db);
  return in_frequency > 0 && in_level > 0 ? std::sqrt(in_frequency * in_level) : 0;
}

float predict(std::span<const float> history, std::size_t order, std::size_t steps) {
  const std::size_t known = std::min(history.size() - 1, kMemory);
  order = std::min(order, known / 3);
  if (order == 0) return history.back();
  steps = std::min(steps, kMostSteps);
  std::array<float, kMemory + kMostSteps> changes{};
  const float* from = &history.back() - known;
  for (std::size_t n = 0; n < known; ++n) changes[n] = from[n + 1] - from[n];
  const std::vector<double> predictor = dsp::burg(std::span(changes).first(known), order);
  float value = history.back();
  for (std::size_t n = known; n < known + steps; ++n) {
    for (std::size_t i = 0; i < predictor.size(); ++i)
      changes[n] += predictor[i] * changes[n - 1 - i];
    value += changes[n];
  }
  return value;
}

}  // namespace partita::tracking
