// How far a morph has gone, and what that makes of two amplitudes.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <partita/edit.hpp>

#include "libmodel/dsp/math.hpp"

namespace partita::edit {

/// Seconds between the points at which a moving amount is read.
inline constexpr double kMovingStep = 0.02;

/// The amount over time.
class Ramp {
 public:
  explicit Ramp(std::vector<Amount> points) : points_(std::move(points)) {}

  [[nodiscard]] double at(double time) const {
    const auto next = std::ranges::upper_bound(points_, time, {}, &Amount::time);
    if (next == points_.begin()) return next->share;
    if (next == points_.end()) return points_.back().share;
    return std::lerp(next[-1].share, next->share,
                     (time - next[-1].time) / (next->time - next[-1].time));
  }
  [[nodiscard]] bool moves() const {
    return std::ranges::adjacent_find(points_, std::not_equal_to{}, &Amount::share) !=
           points_.end();
  }

 private:
  std::vector<Amount> points_;
};

/// Close to a blend in dB, but one that reaches each end even where the other is silent.
[[nodiscard]] inline double blend_amplitude(double a, double b, double amount) {
  return dsp::square(std::lerp(std::sqrt(a), std::sqrt(b), amount));
}

}  // namespace partita::edit
