// The largest sounds and changes that partita takes. A later version may widen them.
#pragma once

#include <cstddef>
#include <cstdint>

#pragma GCC visibility push(default)
namespace partita::limits {

inline constexpr int kMinRate = 1000;
inline constexpr int kMaxRate = 768'000;
inline constexpr std::size_t kMaxChannels = 64;
inline constexpr double kMaxSeconds = 24 * 3600;
inline constexpr double kMaxTimeRatio = 1000;  ///< and its inverse
inline constexpr double kMaxSemitones = 72;    ///< up or down

/// Throws an `Error` that names the limit which a sound of this shape passes.
void check_sound(std::int64_t rate, std::uint64_t channels, std::uint64_t length);

}  // namespace partita::limits
#pragma GCC visibility pop
