// Takes the place of taglib.cpp in a build without TagLib, which keeps only the tags that
// libsndfile knows.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdint>
#include <set>

#include <partita/text.hpp>

#include "formats/audio/tags.hpp"

namespace partita::formats {
namespace {

/// Tags lie at one end of a file, and seldom take more than this.
constexpr std::size_t kTagBytes = 1 << 18;

bool has_id3(std::string_view head, std::string_view tail) {
  constexpr std::size_t kVersion1Bytes = 128;
  if (head.starts_with("ID3")) return true;
  if (tail.size() >= kVersion1Bytes && tail.substr(tail.size() - kVersion1Bytes).starts_with("TAG"))
    return true;
  // In WAV and AIFF, the tag follows a chunk's name and size.
  for (const std::string_view end : {head, tail}) {
    for (const std::string_view chunk : {"id3 ", "ID3 "}) {
      const std::size_t at = end.find(chunk);
      if (at != end.npos && end.substr(std::min(at + 8, end.size())).starts_with("ID3"))
        return true;
    }
  }
  return false;
}

/// What follows the start of the Vorbis comments of a FLAC or Ogg file.
std::string_view comment_block(std::string_view head) {
  if (head.starts_with("OggS")) {
    for (const std::string_view mark : {"\x03vorbis", "OpusTags"}) {
      if (const std::size_t at = head.find(mark); at != head.npos)
        return head.substr(at + mark.size());
    }
  }
  const auto byte = [&](std::size_t at) { return static_cast<std::uint8_t>(head[at]); };
  for (std::size_t at = 4; head.starts_with("fLaC") && at + 4 <= head.size();) {
    if ((byte(at) & 0x7F) == 4) return head.substr(at + 4);
    if (byte(at) >= 0x80) break;  // the last block
    at += 4 + (byte(at + 1) << 16 | byte(at + 2) << 8 | byte(at + 3));
  }
  return {};
}

std::set<std::string> comment_names(std::string_view block) {
  const auto take = [&](std::size_t count) {
    const std::string_view bytes = block.substr(0, count);
    block.remove_prefix(bytes.size());
    return bytes;
  };
  const auto take_number = [&] {
    std::size_t number = 0, shift = 0;
    for (const unsigned char byte : take(4)) number |= std::size_t{byte} << 8 * shift++;
    return number;
  };
  take(take_number());  // the encoder's name
  std::set<std::string> names;
  for (std::size_t left = take_number(); left > 0 && !block.empty(); --left) {
    const std::string_view comment = take(take_number());
    if (const std::size_t end = comment.find('='); end != comment.npos)
      names.insert(text::printable(text::lower_case(comment.substr(0, end))));
  }
  return names;
}

}  // namespace

void read_tags(const InputFile& file, int /*sndfile_format*/, Tags& tags) {
  const std::string head = file.bytes(0, kTagBytes);
  const std::string tail =
      file.bytes(file.size() - std::min<std::uint64_t>(file.size(), kTagBytes));
  std::set<std::string> missed = comment_names(comment_block(head));
  std::erase_if(missed,
                [&](const auto& name) { return tags.contains(name) || is_about_the_file(name); });
  if (has_id3(head, tail)) missed.insert("ID3");
  if (missed.empty()) return;
  file.remark(Remark::kNotice,
              fmt::format("this build of partita has no TagLib, so these tags are left out: {}",
                          fmt::join(missed, ", ")));
}

std::string_view tag_refusal() { return "this build of partita has no TagLib, so it leaves out"; }

std::vector<std::string> write_tags(const Descriptor& /*file*/, int /*sndfile_format*/,
                                    const Tags& tags) {
  std::vector<std::string> refused;
  for (const auto& [name, value] : tags) refused.push_back(name);
  return refused;
}

}  // namespace partita::formats
