// What the SDIF reader and writer agree on. Everything is big-endian and padded to 8 bytes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace partita::formats::sdif {

inline constexpr std::uint32_t kFloat32 = 0x004;
inline constexpr std::uint32_t kFloat64 = 0x008;
inline constexpr std::uint32_t kText = 0x301;

/// Entries of the name-value table, in which partita keeps what SDIF has no place for.
inline constexpr std::string_view kRateName = "SamplingRate";     // IRCAM's
inline constexpr std::string_view kOtherRateName = "SampleRate";  // CNMAT's, and partita 0.1's
inline constexpr std::string_view kDurationName = "PartitaDuration";

[[nodiscard]] constexpr std::uint64_t padded(std::uint64_t bytes) { return (bytes + 7) / 8 * 8; }

/// Between this machine's order and the file's, either way.
template <std::size_t Size>
[[nodiscard]] std::array<char, Size> big_endian(std::array<char, Size> bytes) {
  if constexpr (std::endian::native == std::endian::little)
    std::reverse(bytes.begin(), bytes.end());
  return bytes;
}

}  // namespace partita::formats::sdif
