#include "formats/hdf5/chunk_filters.hpp"

#include <libdeflate.h>

#include <memory>
#include <new>

namespace partita::formats::hdf5 {
namespace {

/// Over big-endian 16-bit words, with sums in ones' complement. Exact up to 32 MB.
std::uint32_t fletcher32(std::span<const std::uint8_t> bytes) {
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  for (std::size_t n = 0; n < bytes.size(); n += 2) {
    low += bytes[n] << 8 | (n + 1 < bytes.size() ? bytes[n + 1] : 0);
    high += low;
  }
  const auto fold = [](std::uint64_t sum) { return sum == 0 ? 0 : (sum - 1) % 0xFFFF + 1; };
  return fold(high) << 16 | fold(low);
}

}  // namespace

std::vector<std::uint8_t> filter_chunk(std::span<const std::byte> values, std::size_t chunk_bytes,
                                       std::size_t element_bytes) {
  std::vector<std::byte> shuffled(chunk_bytes);
  const std::size_t count = values.size() / element_bytes;
  for (std::size_t byte = 0; byte < element_bytes; ++byte) {
    std::byte* plane = shuffled.data() + byte * (chunk_bytes / element_bytes);
    for (std::size_t n = 0; n < count; ++n) plane[n] = values[n * element_bytes + byte];
  }

  const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)> compressor(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  std::vector<std::uint8_t> stored(libdeflate_zlib_compress_bound(compressor.get(), chunk_bytes));
  stored.resize(libdeflate_zlib_compress(compressor.get(), shuffled.data(), chunk_bytes,
                                         stored.data(), stored.size()));

  const std::uint32_t checksum = fletcher32(stored);
  for (int shift = 0; shift < 32; shift += 8) stored.push_back(checksum >> shift & 0xFF);
  return stored;
}

}  // namespace partita::formats::hdf5
