// Measuring a model's level over time, and changing it.
#pragma once

#include <functional>
#include <vector>

#include <partita/model.hpp>

namespace partita::edit {

/// The power of a model's rendering, averaged over its channels.
class PowerCurve {
 public:
  explicit PowerCurve(const Model& model);

  /// The mean from `from` to `to` seconds. What lies outside the sound is silence.
  [[nodiscard]] double between(double from, double to) const;

 private:
  [[nodiscard]] double energy_until(double time) const;

  double step_;                    // s
  std::vector<double> energy_{0};  // from the start until each step
};

/// The partials with knots at most `seconds` apart, each multiplied by its gain.
[[nodiscard]] Partials scaled_partials(const Model& model, double seconds,
                                       const std::function<double(double time, double hz)>& gain);

/// Gives a model without a residual the level that `wanted` asks for: a mean power between two
/// times. The gain moves too slowly to change beats or attacks.
void follow_power(Model& model, const std::function<double(double from, double to)>& wanted);

}  // namespace partita::edit
