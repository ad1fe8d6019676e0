// Names what a file holds beside its sound and the metadata that partita reads.
#pragma once

#include <string>
#include <vector>

#include "formats/audio/byte_view.hpp"

namespace partita::formats {

struct NamedChunk {
  std::string name;
  std::uint64_t body = 0, size = 0;
};

/// Of a WAV, RF64, Wave64, AIFF or CAF file, such as "the chunk 'iXML'".
[[nodiscard]] std::vector<std::string> unkept_chunks(const ByteView& file,
                                                     std::span<const NamedChunk> chunks);

[[nodiscard]] std::vector<std::string> unkept_flac_blocks(const ByteView& file);

}  // namespace partita::formats
