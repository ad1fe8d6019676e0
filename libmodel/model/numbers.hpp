// What each part of a model costs in numbers: the scalars that a file stores for it.
#pragma once

#include <cstddef>

#include <partita/events.hpp>

namespace partita::numbers {

/// Time, kind and rises.
inline constexpr std::size_t kOnset = 2 + kOnsetBandsHz.size();

/// Time, attack, decay and offset; then a frequency and a phasor in each channel for each sinusoid.
[[nodiscard]] constexpr std::size_t transient(std::size_t sinusoids, std::size_t channels) {
  return 4 + sinusoids * (1 + 2 * channels);
}

/// Offset, label, voice, harmonic and onset; then a time, a frequency and the phasors of each knot.
[[nodiscard]] constexpr std::size_t partial(std::size_t knots, std::size_t channels) {
  return knots == 0 ? 0 : 5 + knots * (2 + 2 * channels);
}

/// A time and a fundamental for each point.
[[nodiscard]] constexpr std::size_t voice(std::size_t points) { return 2 * points; }

/// What the curves and the weights of a note come to, on average over recordings.
inline constexpr std::size_t kUsualNote = 200;

/// Time, duration, frequency and the phasors.
[[nodiscard]] constexpr std::size_t atom(std::size_t channels) { return 3 + 2 * channels; }

/// Time, each channel's envelope, and a phasor for each band between neighbouring channels.
[[nodiscard]] constexpr std::size_t noise_frame(std::size_t order, std::size_t coherence_bands,
                                                std::size_t channels) {
  return 1 + channels * (1 + order) + 2 * coherence_bands * (channels - 1);
}

}  // namespace partita::numbers
