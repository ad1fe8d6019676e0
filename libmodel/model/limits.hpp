// The largest inputs that partita takes. Each is checked before memory is allocated for it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace partita::limits {

inline constexpr int kMinRate = 1000;
inline constexpr int kMaxRate = 768'000;
inline constexpr std::size_t kMaxChannels = 64;
inline constexpr double kMaxSeconds = 24 * 3600;
inline constexpr double kMaxTimeRatio = 1000;  ///< and its inverse
inline constexpr double kMaxSemitones = 72;    ///< up or down
inline constexpr std::size_t kMaxNoiseOrder = 256;
/// Of an audio sample. Float files that were scaled like 32-bit integers pass.
inline constexpr float kMaxSample = 1e10F;
/// In one column of a model.
inline constexpr std::uint64_t kMaxNumbers = std::uint64_t{1} << 32;
inline constexpr std::size_t kMaxLineBytes = std::size_t{1} << 26;

/// Throws an `Error` that names the limit which a sound of this shape passes.
void check_sound(std::int64_t rate, std::uint64_t channels, std::uint64_t length);

}  // namespace partita::limits
