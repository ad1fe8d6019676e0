// A harmonic series: one pitch contour, with the harmonics coded relative to it. A harmonic then
// needs no times or frequencies of its own, and the lower ones predict the phases of the higher
// ones.
#pragma once

#include <span>

#include "libmodel/coding/scales.hpp"

namespace partita::coding {

inline constexpr Int kMostHarmonics = 200;
inline constexpr Bounds kHarmonicMagnitudes{0, 1 << 14};

/// How many steps of phase a harmonic has at a magnitude above 0.
[[nodiscard]] inline Int phase_steps_at(Int magnitude) { return 5 * magnitude + 1; }
/// A harmonic's amplitude is its step times its magnitude to this power.
inline constexpr double kHarmonicGrowth = 1.4;
[[nodiscard]] inline double harmonic_amplitude(Int step, Int magnitude) {
  return std::min(step_value(step) * std::pow(magnitude, kHarmonicGrowth), 1e13);
}

/// The contour that a series' points stand for.
struct SeriesContour {
  explicit SeriesContour(std::span<const VoicePoint> points);

  std::vector<double> time, hz;
  std::vector<double> turns;  ///< of the fundamental, since the first point
};

/// Predicts each harmonic's phase against the contour. At each point in turn, call `advance`, and
/// then `predict` and `update` for each channel of each harmonic.
class HarmonicPhases {
 public:
  HarmonicPhases(std::size_t harmonics, std::size_t channels)
      : channels_(channels), last_(harmonics * channels) {}

  void advance() { sum_ = weight_ = 0; }
  /// `index` is 0 for the fundamental.
  [[nodiscard]] double predict(std::size_t index, std::size_t channel) const;
  /// Returns the phase.
  double update(std::size_t index, std::size_t channel, Int magnitude, Int turn);

 private:
  struct Last {
    double phase = 0, change = 0;
    Int magnitude = 0;
    bool is_held = false;  ///< whether it sounded at its last two points
  };

  std::size_t channels_;
  std::vector<Last> last_;
  double sum_ = 0, weight_ = 0;  ///< their ratio is the fundamental's phase deviation
};

/// Adds the voice and its partials.
void restore_series(const QuantisedSeries& series, Model& model);

}  // namespace partita::coding
