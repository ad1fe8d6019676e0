// The plain numbers of a .prt file, which lie outside its range-coded content.
#pragma once

#include <libdeflate.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace partita::formats {

inline constexpr std::string_view kStreamMagic = "\x89PRT";
inline constexpr std::size_t kWordBytes = 4;

inline void append_word(std::string& bytes, std::uint32_t word) {
  for (std::size_t n = 0; n < kWordBytes; ++n) bytes.push_back(static_cast<char>(word >> 8 * n));
}

/// The little-endian word with which `bytes` ends.
[[nodiscard]] inline std::uint32_t last_word(std::string_view bytes) {
  std::uint32_t word = 0;
  for (std::size_t n = 1; n <= kWordBytes; ++n)
    word = word << 8 | static_cast<std::uint8_t>(bytes[bytes.size() - n]);
  return word;
}

[[nodiscard]] inline std::uint32_t stream_checksum(std::string_view bytes) {
  return libdeflate_crc32(0, bytes.data(), bytes.size());
}

/// Whether `bytes` end with the checksum of the rest.
[[nodiscard]] inline bool is_checked(std::string_view bytes) {
  return bytes.size() >= kWordBytes &&
         stream_checksum(bytes.substr(0, bytes.size() - kWordBytes)) == last_word(bytes);
}

/// LEB128: seven bits in each byte, the lowest first.
inline void append_number(std::string& bytes, std::uint64_t number) {
  for (; number >= 128; number >>= 7) bytes.push_back(static_cast<char>(number | 128));
  bytes.push_back(static_cast<char>(number));
}

inline constexpr std::size_t kMostNumberBytes = 6;

/// Removes it from `bytes`. Nothing if they end first, or it is too long.
[[nodiscard]] inline std::optional<std::int64_t> take_number(std::string_view& bytes) {
  std::int64_t number = 0;
  for (std::size_t n = 0; n < bytes.size() && n < kMostNumberBytes; ++n) {
    number |= std::int64_t{bytes[n] & 127} << 7 * n;
    if ((bytes[n] & 128) != 0) continue;
    bytes.remove_prefix(n + 1);
    return number;
  }
  return std::nullopt;
}

}  // namespace partita::formats
