// The limits that a caller has no need to ask for, beside the public ones.
#pragma once

#include <cstddef>
#include <cstdint>

#include <partita/limits.hpp>

namespace partita::limits {

inline constexpr std::size_t kMaxNoiseOrder = 256;
inline constexpr std::int32_t kMaxNoteId = 1 << 30;
/// Of an audio sample. Float files that were scaled like 32-bit integers pass.
inline constexpr float kMaxSample = 1e10F;
/// In one column of a model.
inline constexpr std::uint64_t kMaxNumbers = std::uint64_t{1} << 32;
inline constexpr std::size_t kMaxLineBytes = std::size_t{1} << 26;

}  // namespace partita::limits
