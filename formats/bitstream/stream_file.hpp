// The .prt file: a version, a size and a checksum around a range-coded model.
#pragma once

#include <string>
#include <string_view>

#include <partita/coding.hpp>
#include <partita/io.hpp>

namespace partita::formats {

[[nodiscard]] bool is_stream(std::string_view head);

/// Remarks to `file` on metadata that the rate has no room for.
[[nodiscard]] std::string stream_bytes(const OutputFile& file, Model model,
                                       const coding::EncodeOptions& options);

/// Each throws `Error` for a stream that is cut off, damaged or of a later version.
[[nodiscard]] Model read_stream(const InputFile& file);
/// Where the bits went. They add up to the size of the file.
[[nodiscard]] std::vector<coding::BitCount> count_stream_bits(const InputFile& file);

}  // namespace partita::formats
