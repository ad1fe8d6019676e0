#include "formats/bitstream/packets.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/bitstream/bytes.hpp"
#include "libmodel/coding/syntax.hpp"

namespace partita::formats {
namespace {

using coding::Int;

constexpr std::string_view kSync = "\xa5\x50";
constexpr std::size_t kStartBytes = kStreamMagic.size() + 1;
constexpr Int kHeaderLabel = 0, kMetadataLabel = 1, kFirstSoundLabel = 2;
/// In the version's byte of version 1: the content ends with metadata.
constexpr int kHasMetadata = 0x80;
// A search for whole packets checks at most this many times the file's bytes. Real damage needs far
// less, and a file full of false starts would need the square of its size.
constexpr std::uint64_t kMostChecked = 64;

std::string framed(Int label, std::string_view content) {
  std::string bytes(kSync);
  append_number(bytes, label);
  append_number(bytes, content.size());
  bytes += content;
  append_word(bytes, stream_checksum(bytes));
  return bytes;
}

std::string name_of(Int label) {
  return label == kHeaderLabel     ? "its header"
         : label == kMetadataLabel ? "its metadata"
                                   : fmt::format("packet {}", label - kFirstSoundLabel);
}

[[noreturn]] void refuse(std::string_view what) {
  throw Error(fmt::format("the stream is {}; 'partita decode --recover' saves the rest", what));
}

}  // namespace

std::string stream_start(const coding::Header& header, std::string_view metadata) {
  return std::string(kStreamMagic) + static_cast<char>(header.version) +
         stream_end(header, !metadata.empty()) +
         (metadata.empty() ? "" : framed(kMetadataLabel, metadata));
}

std::string framed_packet(Int number, std::string_view content) {
  return framed(kFirstSoundLabel + number, content);
}

Int link_after(std::string_view content, Int link) {
  return link == 0 ? 0 : 1 + stream_checksum(content) % (coding::RangeCoder::kLeastRange - 1);
}

std::string stream_end(const coding::Header& header, bool has_metadata) {
  std::string content;
  for (const Int number :
       {header.rate, header.channels, header.length, 2 * header.source_format + has_metadata})
    append_number(content, number);
  return framed(kHeaderLabel, content);
}

PacketIndex::PacketIndex(const InputFile& file, bool recovers) : file_(file), recovers_(recovers) {
  const std::string start = file.bytes(0, kStartBytes + kSync.size());
  if (start.size() < kStartBytes + kSync.size())
    throw Error("the stream is cut off within its header");
  const int version = static_cast<std::uint8_t>(start[kStreamMagic.size()]);
  const bool has_magic = start.starts_with(kStreamMagic);
  if (has_magic && (version & ~kHasMetadata) == 1) {
    recovers_ = false;
    read_version_1((version & kHasMetadata) != 0);
  } else if (recovers) {
    is_damaged_ = !has_magic || version != header_.version;
    salvage();
  } else if (version == header_.version) {
    walk();
  } else {
    throw Error(
        fmt::format("the stream is damaged, or has version {} where this partita reads up to {}",
                    version & ~kHasMetadata, header_.version));
  }
}

void PacketIndex::read_version_1(bool has_metadata) {
  constexpr std::size_t kHeadBytes = kStartBytes + kWordBytes;
  header_.version = 1;
  const std::string head = file_.bytes(0, kHeadBytes);
  if (head.size() < kHeadBytes) throw Error("the stream is cut off within its header");
  const std::uint64_t size = std::uint64_t{last_word(head)} + kHeadBytes + kWordBytes;
  if (file_.size() != size) {
    throw Error(fmt::format("the stream is {}: it has {} bytes, and its header says {}",
                            file_.size() < size ? "cut off" : "damaged", file_.size(), size));
  }
  const std::string bytes = file_.bytes();
  if (bytes.size() != size || !is_checked(bytes))
    throw Error("the stream is damaged: its checksum is wrong");
  whole_content_ = bytes.substr(kHeadBytes, last_word(head));
  if (!has_metadata) return;
  if (whole_content_.size() < kWordBytes ||
      last_word(whole_content_) > whole_content_.size() - kWordBytes)
    throw Error("the stream is damaged: its metadata is longer than it is");
  const std::size_t coded = whole_content_.size() - kWordBytes - last_word(whole_content_);
  whole_metadata_ = whole_content_.substr(coded, last_word(whole_content_));
  whole_content_.resize(coded);
}

std::optional<PacketIndex::Place> PacketIndex::place_at(std::uint64_t offset) const {
  const std::string head = file_.bytes(offset, kSync.size() + 2 * kMostNumberBytes);
  if (!head.starts_with(kSync)) return std::nullopt;
  std::string_view rest = std::string_view(head).substr(kSync.size());
  const auto label = take_number(rest);
  const auto size = take_number(rest);
  if (!label || !size) return std::nullopt;
  const std::size_t used = head.size() - rest.size();
  return Place{*label, offset, used, used + *size + kWordBytes};
}

std::optional<std::string> PacketIndex::checked(const Place& place) const {
  const std::string bytes = file_.bytes(place.offset, place.size);
  if (bytes.size() == place.size && is_checked(bytes))
    return bytes.substr(place.head, place.size - place.head - kWordBytes);
  if (!recovers_) refuse(fmt::format("damaged: the checksum of {} is wrong", name_of(place.label)));
  return std::nullopt;
}

void PacketIndex::read_header(std::string_view content) {
  for (Int* field : {&header_.rate, &header_.channels, &header_.length, &header_.source_format})
    *field = take_number(content).value_or(-1);
  if (header_.source_format < 0 || !content.empty())
    throw Error("the stream is damaged: its header has the wrong size");
  has_metadata_ = header_.source_format % 2 != 0;
  header_.source_format /= 2;
  coding::check(header_);
}

void PacketIndex::walk() {
  std::uint64_t offset = kStartBytes;
  const auto next = [&](Int label) {
    const std::optional<Place> place = place_at(offset);
    const bool is_short = place ? place->size > file_.size() - offset
                                : file_.size() - offset < kSync.size() + 2 * kMostNumberBytes;
    const std::string name = label == kHeaderLabel && !places_.empty() ? "its end" : name_of(label);
    if (is_short) refuse(fmt::format("cut off, or damaged, in {}", name));
    if (!place || place->label != label) refuse(fmt::format("damaged at the start of {}", name));
    offset += place->size;
    return *place;
  };
  const std::string header = checked(next(kHeaderLabel)).value_or("");
  read_header(header);
  for (Int label = has_metadata_ ? kMetadataLabel : kFirstSoundLabel;
       label < kFirstSoundLabel + header_.packets(); ++label)
    places_.push_back(next(label));
  if (checked(next(kHeaderLabel)) != header) refuse("damaged: its end is another stream's");
  if (offset != file_.size()) refuse("damaged: bytes follow its end");
}

void PacketIndex::salvage() {
  constexpr std::size_t kWindow = 4096;
  int headers = 0;
  std::uint64_t budget = kMostChecked * file_.size();
  for (std::uint64_t offset = kStartBytes; offset < file_.size() && headers < 2;) {
    const std::optional<Place> place = place_at(offset);
    const bool may_be = place && place->size <= std::min(file_.size() - offset, budget);
    const std::optional<std::string> content = may_be ? checked(*place) : std::nullopt;
    if (!content) {
      is_damaged_ = true;
      budget -= may_be ? place->size : 0;
      offset += 1 + std::min(file_.bytes(offset + 1, kWindow + 1).find(kSync), kWindow);
      continue;
    }
    offset += place->size;
    if (place->label != kHeaderLabel) {
      places_.push_back(*place);
      continue;
    }
    if (headers == 0) read_header(*content);
    headers = places_.empty() ? 1 : 2;
    is_damaged_ = is_damaged_ || (headers == 2 && offset < file_.size());
  }
  if (headers == 0)
    throw Error("this is no stream of version 2, or both copies of its header are damaged");
  is_damaged_ = is_damaged_ || headers < 2;
  std::ranges::stable_sort(places_, {}, &Place::label);
}

std::optional<std::string> PacketIndex::labelled(Int label) const {
  const auto place = std::ranges::lower_bound(places_, label, {}, &Place::label);
  return place != places_.end() && place->label == label ? checked(*place) : std::nullopt;
}

std::optional<std::string> PacketIndex::metadata() const {
  return has_metadata_ ? labelled(kMetadataLabel) : whole_metadata_;
}

std::optional<std::string> PacketIndex::content(Int number) const {
  return header_.version == 1 ? whole_content_ : labelled(kFirstSoundLabel + number);
}

}  // namespace partita::formats
