// HDF5's shuffle, deflate and Fletcher32 filters, applied outside HDF5: on all cores, and with
// libdeflate, which is several times as fast as zlib on the noisy low bytes of floats.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace partita::formats::hdf5 {

/// Large enough to compress well, and small enough for HDF5's default cache of 1 MB.
inline constexpr std::size_t kChunkBytes = 1 << 18;

/// What HDF5 stores for a chunk of `chunk_bytes` that begins with `values` and ends in zeros.
[[nodiscard]] std::vector<std::uint8_t> filter_chunk(std::span<const std::byte> values,
                                                     std::size_t chunk_bytes,
                                                     std::size_t element_bytes);

}  // namespace partita::formats::hdf5
