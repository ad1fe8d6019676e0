// The part of a file that a decoder is shown.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <span>
#include <string>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

/// `size` bytes from `first` on, with a few of them replaced. Offsets count from `first`.
struct ByteView {
  const Descriptor* file = nullptr;
  std::uint64_t first = 0, size = 0;
  std::uint64_t patch_offset = 0;
  std::string patch{};

  /// Returns the bytes read, which fall short only at the end.
  [[nodiscard]] std::size_t read(std::uint64_t offset, std::span<char> data) const {
    if (offset >= size) return 0;
    const std::size_t count = file->read_at(first + offset, data.data(),
                                            std::min<std::uint64_t>(data.size(), size - offset));
    for (std::size_t n = 0; n < patch.size(); ++n) {
      const std::uint64_t place = patch_offset + n;
      if (place >= offset && place - offset < count) data[place - offset] = patch[n];
    }
    return count;
  }

  [[nodiscard]] std::string bytes(std::uint64_t offset, std::size_t count) const {
    std::string data(count, '\0');
    data.resize(read(offset, data));
    return data;
  }

  void skip(std::uint64_t count) {
    count = std::min(count, size);
    first += count;
    size -= count;
  }

  /// Moves `position` as `lseek` would, and returns it, or -1 for a place that no file has.
  std::int64_t seek(std::int64_t& position, std::int64_t offset, int whence) const {
    const std::int64_t origin = whence == SEEK_SET   ? 0
                                : whence == SEEK_CUR ? position
                                                     : static_cast<std::int64_t>(size);
    if (offset < -origin || offset > std::numeric_limits<std::int64_t>::max() - origin) return -1;
    return position = origin + offset;
  }
};

[[nodiscard]] inline std::uint64_t integer_of(std::string bytes, bool big_endian) {
  if (!big_endian) std::reverse(bytes.begin(), bytes.end());
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<unsigned char>(byte);
  return value;
}

[[nodiscard]] inline std::string bytes_of(std::uint64_t value, std::size_t count, bool big_endian) {
  std::string bytes;
  for (std::size_t n = 0; n < count; ++n) bytes += static_cast<char>(value >> (8 * n));
  if (big_endian) std::reverse(bytes.begin(), bytes.end());
  return bytes;
}

}  // namespace partita::formats
