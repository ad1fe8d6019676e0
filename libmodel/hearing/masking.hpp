// What can be heard at all: the threshold in quiet, and how a tone hides a far weaker one.
// `MaskingModel` weights the errors that can be heard.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::hearing {

/// Loudness grows as this power of energy (Stevens's law).
inline constexpr double kLoudnessExponent = 0.3;
/// An error's weight falls as this power of the energy that masks it. It is under 1, because a loud
/// sound masks relatively less.
inline constexpr double kWhitening = 0.65;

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

}  // namespace partita::hearing
