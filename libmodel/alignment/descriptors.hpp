// What alignment compares: a vector for each frame, whose products are similarities.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <partita/source.hpp>

namespace partita::alignment {

inline constexpr int kFrameRate = 100;
inline constexpr std::size_t kKeys = 80;   ///< semitone bands, from A1 up
inline constexpr std::size_t kBands = 24;  ///< mel bands, up to 7 kHz

struct Descriptor {
  static constexpr int kOne = 1 << 13;

  /// By key, the spectrum's fine structure and its rise; then by band, its envelope and its rise.
  /// Their length is at most `kOne`. Integers halve the memory, and their sums vectorise.
  std::array<std::int16_t, 2 * (kKeys + kBands)> values{};
  float activity = 0;  ///< 0 in silence, where the values vanish too, and 1 in sound

  [[nodiscard]] bool sounds() const { return activity > 0.5; }
};
using Descriptors = std::vector<Descriptor>;

/// A cosine, which silence takes to 0.
[[nodiscard]] inline float similarity(const Descriptor& a, const Descriptor& b) {
  std::int32_t sum = 0;
  for (std::size_t n = 0; n < a.values.size(); ++n) sum += a.values[n] * b.values[n];
  return static_cast<float>(sum) / (Descriptor::kOne * Descriptor::kOne);
}

/// Frame n lies at n / `kFrameRate` seconds. What is above `top_hz` is left out.
[[nodiscard]] Descriptors describe(const AudioSource& sound, double top_hz,
                                   const Progress& progress);

/// Whether pooling takes out what all frames have in common, such as their key.
enum class Mean { kKept, kRemoved };

/// One for every `factor` frames, from those around it.
[[nodiscard]] Descriptors pooled(std::span<const Descriptor> frames, std::size_t factor, Mean mean);

[[nodiscard]] Descriptors transposed(Descriptors frames, int semitones);

}  // namespace partita::alignment
