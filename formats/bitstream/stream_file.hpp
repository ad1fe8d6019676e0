// The .prt file: a header, and range-coded packets of a second each.
#pragma once

#include <string_view>

#include <partita/coding.hpp>
#include <partita/edit.hpp>
#include <partita/io.hpp>

#include "libmodel/coding/syntax.hpp"

namespace partita::formats {

[[nodiscard]] bool is_stream(std::string_view head);

/// Writes and commits a stream of the sound that `head` describes, and returns its size. `encode`
/// makes the packets. It remarks on metadata that the rate has no room for.
std::uint64_t write_packets(OutputFile& file, const ModelHeader& head,
                            const coding::EncodeOptions& options,
                            const std::function<void(const coding::PacketSink&)>& encode);

struct StreamReading {
  edit::Range time{};     ///< packets that do not sound in it are skipped
  bool recovers = false;  ///< whether damage is a warning
  Progress progress{};
};

// Each throws `Error` for a stream that is cut off, damaged or of a later version.

/// Hands `sink` valid rows, and returns the header.
ModelHeader read_packets(const InputFile& file, const RowSink& sink,
                         const StreamReading& reading = {});
[[nodiscard]] Model read_stream(const InputFile& file);

/// Where the bits of the packets within `time` went. `each_region`, if given, gets their places.
[[nodiscard]] coding::Spending stream_spending(
    const InputFile& file, const edit::Range& time = {},
    const std::function<void(const coding::BitRegion&)>& each_region = {});
/// They add up to the size of the file.
[[nodiscard]] std::vector<coding::BitCount> count_stream_bits(const InputFile& file);

}  // namespace partita::formats
