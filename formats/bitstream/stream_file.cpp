#include "formats/bitstream/stream_file.hpp"

#include <fmt/format.h>
#include <libdeflate.h>

#include <cmath>
#include <limits>

#include <partita/error.hpp>

#include "formats/json/metadata.hpp"

namespace partita::formats {
namespace {

constexpr std::string_view kMagic = "\x89PRT";
constexpr int kVersion = 1;
/// In the version's byte: the content ends with metadata.
constexpr int kHasMetadata = 0x80;
constexpr std::size_t kWordBytes = 4;
/// The bytes of a stream that are not its range-coded content.
constexpr std::size_t kStreamFrameBytes = 13;
constexpr std::size_t kHeaderBytes = kStreamFrameBytes - kWordBytes;

void append_word(std::string& bytes, std::uint32_t word) {
  for (std::size_t n = 0; n < kWordBytes; ++n) bytes.push_back(static_cast<char>(word >> 8 * n));
}

/// The little-endian word with which `bytes` ends.
std::uint32_t last_word(std::string_view bytes) {
  std::uint32_t word = 0;
  for (std::size_t n = 1; n <= kWordBytes; ++n) {
    word = word << 8 | static_cast<std::uint8_t>(bytes[bytes.size() - n]);
  }
  return word;
}

std::uint32_t checksum(std::string_view bytes) {
  return libdeflate_crc32(0, bytes.data(), bytes.size());
}

struct Content {
  std::string coded, metadata;
};

Content content_of(const InputFile& file) {
  const std::string head = file.bytes(0, kHeaderBytes);
  if (head.size() < kHeaderBytes) throw Error("the stream is cut off within its header");
  const auto flags = static_cast<std::uint8_t>(head[kMagic.size()]);
  if ((flags & ~kHasMetadata) != kVersion) {
    throw Error(fmt::format("the stream is damaged, or has version {} where this partita reads {}",
                            flags & ~kHasMetadata, kVersion));
  }
  const std::uint64_t size = std::uint64_t{last_word(head)} + kStreamFrameBytes;
  if (file.size() != size) {
    throw Error(fmt::format("the stream is {}: it has {} bytes, and its header says {}",
                            file.size() < size ? "cut off" : "damaged", file.size(), size));
  }
  const std::string bytes = file.bytes();
  const auto checked = std::string_view(bytes).substr(0, size - kWordBytes);
  if (bytes.size() != size || checksum(checked) != last_word(bytes)) {
    throw Error("the stream is damaged: its checksum is wrong");
  }
  const std::string_view content = checked.substr(kHeaderBytes);
  if ((flags & kHasMetadata) == 0) return {std::string(content), {}};
  if (content.size() < kWordBytes || last_word(content) > content.size() - kWordBytes)
    throw Error("the stream is damaged: its metadata is longer than it is");
  const std::size_t coded = content.size() - kWordBytes - last_word(content);
  return {std::string(content.substr(0, coded)),
          std::string(content.substr(coded, last_word(content)))};
}

/// The metadata and its size, or nothing. At a set rate it takes its bits from the sound.
std::string metadata_block(const OutputFile& file, const Model& model,
                           const coding::EncodeOptions& options) {
  constexpr double kLargestShare = 0.05;  // of the stream: too little a loss of rate to be heard
  const double room =
      options.bitrate ? kLargestShare * *options.bitrate * model.seconds() / 8 : HUGE_VAL;
  Metadata kept = model.metadata;
  const auto is_too_large = [&] { return static_cast<double>(metadata_json(kept).size()) > room; };
  if (is_too_large()) kept.tags.clear();
  if (is_too_large()) kept = {.channel_mask = kept.channel_mask};
  if (kept != model.metadata) {
    file.remark(
        Remark::kNotice,
        "this rate has no room for the tags, or for the cues and loops; --quality keeps them");
  }
  if (kept == Metadata{}) return {};
  std::string block = metadata_json(kept);
  append_word(block, block.size());
  return block;
}

}  // namespace

bool is_stream(std::string_view head) { return head.starts_with(kMagic); }

std::string stream_bytes(const OutputFile& file, Model model,
                         const coding::EncodeOptions& options) {
  const std::string block = metadata_block(file, model, options);
  const std::string content =
      coding::encode(std::move(model), options, kStreamFrameBytes + block.size()) + block;
  if (content.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw Error("the stream would pass the limit of 4 GiB; choose a lower rate");
  }
  std::string bytes(kMagic);
  bytes.push_back(static_cast<char>(kVersion | (block.empty() ? 0 : kHasMetadata)));
  append_word(bytes, content.size());
  bytes += content;
  append_word(bytes, checksum(bytes));
  return bytes;
}

Model read_stream(const InputFile& file) {
  const Content content = content_of(file);
  Model model = coding::decode(content.coded);
  if (!content.metadata.empty()) model.metadata = parse_metadata(content.metadata);
  return model;
}

std::vector<coding::BitCount> count_stream_bits(const InputFile& file) {
  std::vector<coding::BitCount> spent = coding::count_bits(content_of(file).coded);
  spent.insert(spent.begin(), {"header", "container", 8.0 * file.size()});
  for (std::size_t n = 1; n < spent.size(); ++n) spent.front().bits -= spent[n].bits;
  return spent;
}

}  // namespace partita::formats
