// What can be heard: the threshold in quiet, and how a sound hides what lies beside it.
//
// `audible_tones` decides whether a tone is there at all, and errs far toward yes. `ErrorCost`
// weights errors that are all audible, so that a budget can be spent on the worst.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::hearing {

/// Loudness grows as this power of energy (Stevens's law).
inline constexpr double kLoudnessExponent = 0.3;

/// Terhardt's threshold in quiet, above its minimum. It stops at 25 dB, since playback may be loud
/// or transposed.
[[nodiscard]] float threshold_rise_db(float hz);

/// Which tones are above that threshold and not masked by another. `hz` rises, and `level_db` is
/// counted from the threshold's minimum.
[[nodiscard]] std::vector<bool> audible_tones(std::span<const float> hz,
                                              std::span<const float> level_db);

/// The density, summed over channels, of white noise up to 22 kHz whose RMS amplitude is `level`.
/// Densities are 1 for noise of RMS amplitude 1 that is white up to half of `rate`.
[[nodiscard]] double loud_density(double level, int rate, std::size_t channels);

/// How much error energy each band of a sound hides.
class ErrorCost {
 public:
  /// `loud` is the recording's `loud_density`.
  explicit ErrorCost(double loud);

  /// The density that counts as silence.
  [[nodiscard]] float quiet() const;
  /// Writes each band's level as a masker, relative to `loud`. Bands are half a filter wide.
  void spread(std::span<const float> density, std::span<float> masker) const;
  /// The error energy that has a weight of 1 at `hz` under a masker of 1. Another masker multiplies
  /// it by a power of the masker, less than 1, because loud sounds mask relatively less.
  [[nodiscard]] float unit_at(double hz) const;

 private:
  float loud_;
};

}  // namespace partita::hearing
