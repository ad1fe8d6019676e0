// Frames the packets of a .prt file, and finds them again. A file of version 1 counts as one
// packet.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <partita/io.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::formats {

/// The bytes ahead of the sound's packets. `metadata` is JSON, or empty.
[[nodiscard]] std::string stream_start(const coding::Header& header, std::string_view metadata);
[[nodiscard]] std::string framed_packet(coding::Int number, std::string_view content);
/// The link that follows a packet whose own is `link`. A stream without links has 0 throughout.
[[nodiscard]] coding::Int link_after(std::string_view content, coding::Int link);
/// The header once more, so that no single damaged place can lose all of the sound.
[[nodiscard]] std::string stream_end(const coding::Header& header, bool has_metadata);

/// Where the packets of a file lie. Each function throws `Error` for damage, unless it recovers.
class PacketIndex {
 public:
  /// It reads only the start of each packet, unless it is to recover. `file` must outlive it.
  PacketIndex(const InputFile& file, bool recovers);

  /// Of version 1, only the version is known until its packet is decoded.
  [[nodiscard]] const coding::Header& header() const { return header_; }
  /// JSON, or empty if there is none. Absent if it is lost.
  [[nodiscard]] std::optional<std::string> metadata() const;
  /// Absent if it is lost.
  [[nodiscard]] std::optional<std::string> content(coding::Int number) const;
  /// Whether any bytes are not as an encoder wrote them, in a file that it recovers.
  [[nodiscard]] bool is_damaged() const { return is_damaged_; }

 private:
  struct Place {
    std::int64_t label = 0;
    std::uint64_t offset = 0, head = 0, size = 0;  ///< of all of it, with its checksum
  };

  [[nodiscard]] std::optional<Place> place_at(std::uint64_t offset) const;
  [[nodiscard]] std::optional<std::string> checked(const Place& place) const;
  [[nodiscard]] std::optional<std::string> labelled(std::int64_t label) const;
  void read_version_1(bool has_metadata);
  void read_header(std::string_view content);
  void walk();
  void salvage();

  const InputFile& file_;
  bool recovers_, has_metadata_ = false, is_damaged_ = false;
  coding::Header header_;
  std::vector<Place> places_;                   ///< by label
  std::string whole_content_, whole_metadata_;  ///< of version 1
};

}  // namespace partita::formats
