#include "formats/bitstream/stream_file.hpp"

#include <fmt/core.h>
#include <libdeflate.h>

#include <limits>

#include <partita/error.hpp>

namespace partita::formats {
namespace {

constexpr std::string_view kMagic = "\x89PRT";
constexpr int kVersion = 1;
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

std::string content_of(const InputFile& file) {
  const std::string head = file.bytes(0, kHeaderBytes);
  if (head.size() < kHeaderBytes) throw Error("the stream is cut off within its header");
  if (head[kMagic.size()] != kVersion) {
    throw Error(fmt::format("the stream is damaged, or has version {} where this partita reads {}",
                            static_cast<std::uint8_t>(head[kMagic.size()]), kVersion));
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
  return std::string(checked.substr(kHeaderBytes));
}

}  // namespace

bool is_stream(std::string_view head) { return head.starts_with(kMagic); }

std::string stream_bytes(Model model, const coding::EncodeOptions& options) {
  const std::string content = coding::encode(std::move(model), options, kStreamFrameBytes);
  if (content.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw Error("the stream would pass the limit of 4 GiB; choose a lower rate");
  }
  std::string bytes(kMagic);
  bytes.push_back(kVersion);
  append_word(bytes, content.size());
  bytes += content;
  append_word(bytes, checksum(bytes));
  return bytes;
}

Model read_stream(const InputFile& file) { return coding::decode(content_of(file)); }

std::vector<coding::BitCount> count_stream_bits(const InputFile& file) {
  std::vector<coding::BitCount> spent = coding::count_bits(content_of(file));
  spent.insert(spent.begin(), {"header", "container", 8.0 * file.size()});
  for (std::size_t n = 1; n < spent.size(); ++n) spent.front().bits -= spent[n].bits;
  return spent;
}

}  // namespace partita::formats
