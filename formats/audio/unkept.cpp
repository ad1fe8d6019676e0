#include "formats/audio/unkept.hpp"

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

/// Padding, and what any writer works out anew from the samples.
constexpr std::string_view kPlumbing = "|JUNK|junk|PAD |FLLR|filr|free|PEAK|peak|fact|ds64|FVER|";

/// By the file's first four bytes.
constexpr std::pair<std::string_view, std::string_view> kReadChunks[] = {
    {"RIFF", "|fmt |data|LIST|cue |smpl|acid|bext|id3 |ID3 |"},
    {"RIFX", "|fmt |data|LIST|cue |smpl|bext|"},
    {"RF64", "|fmt |data|LIST|acid|bext|"},
    {"riff", "|fmt |data|"},
    {"FORM", "|COMM|SSND|MARK|INST|CHAN|NAME|AUTH|(c) |ANNO|id3 |ID3 |"},
    {"caff", "|desc|data|pakt|kuki|chan|info|"}};

/// ISFT names the program that wrote the file.
constexpr std::string_view kReadEntries =
    "|INAM|IART|ICOP|ICMT|ICRD|IPRD|ITRK|IPRT|IGNR|ISFT|labl|ltxt|";
constexpr std::size_t kMostBytes = 1 << 20;  // of a chunk, to look into

bool is_listed(const std::string& name, std::string_view list) {
  return list.find('|' + name + '|') != std::string_view::npos;
}

void add_list_entries(const std::string& list, std::vector<std::string>& names) {
  if (!list.starts_with("INFO") && !list.starts_with("adtl"))
    return names.push_back("the list " + excerpt(printable(list.substr(0, 4))));
  for (std::size_t at = 4, size = 0; at + 8 <= list.size(); at += 8 + size + size % 2) {
    size = integer_of(list.substr(at + 4, 4), false);
    const std::string name = list.substr(at, 4);
    if (size > 1 && size <= list.size() && !is_listed(name, kReadEntries))
      names.push_back("the entry " + excerpt(printable(name)));
  }
}

/// These fields would be false of any other sound.
void add_broadcast_fields(const std::string& bext, std::vector<std::string>& names) {
  constexpr std::size_t kUmid = 348, kLoudness = 412, kReserved = 422, kHistory = 602;
  if (bext.size() < kHistory) return;
  if (bext.find_first_not_of('\0', kUmid) < kLoudness) names.emplace_back("the BWF UMID");
  if (bext.find_first_not_of(std::string_view("\0\x7F\xFF", 3), kLoudness) < kReserved)
    names.emplace_back("the BWF loudness");
  // libsndfile adds a line to each file that it writes.
  const std::string history = bext.substr(kHistory, bext.find('\0', kHistory) - kHistory);
  if (history.size() > 2 && history.find("libsndfile") > history.find('\n'))
    names.emplace_back("the BWF coding history");
}

}  // namespace

std::vector<std::string> unkept_chunks(const ByteView& file, std::span<const NamedChunk> chunks) {
  const std::string magic = file.bytes(0, 4);
  const std::string_view read = std::ranges::find_if(kReadChunks, [&](const auto& type) {
                                  return type.first == magic;
                                })->second;
  std::vector<std::string> names;
  for (const NamedChunk& chunk : chunks) {
    if (chunk.size == 0 || is_listed(chunk.name, kPlumbing)) continue;
    const auto body = [&] {
      return file.bytes(chunk.body, std::min<std::uint64_t>(chunk.size, kMostBytes));
    };
    if (!is_listed(chunk.name, read)) {
      if (chunk.name != "COMT" || body().find("Processed by SoX") == std::string::npos)
        names.push_back("the chunk " + excerpt(printable(trimmed(chunk.name))));
    } else if (chunk.name == "LIST" && magic != "RIFX") {
      add_list_entries(body(), names);
    } else if (chunk.name == "bext") {
      add_broadcast_fields(body(), names);
    }
  }
  return names;
}

std::vector<std::string> unkept_flac_blocks(const ByteView& file) {
  constexpr int kApplication = 2, kCueSheet = 5, kLast = 0x80;
  constexpr int kMostBlocks = 1000;
  std::vector<std::string> names;
  std::uint64_t at = 4;
  for (int n = 0; n < kMostBlocks && at + 4 <= file.size; ++n) {
    const std::uint64_t type = integer_of(file.bytes(at, 1), true);
    if ((type & ~kLast) == kCueSheet) names.emplace_back("the cue sheet");
    if ((type & ~kLast) == kApplication)
      names.push_back("the application block " + excerpt(printable(file.bytes(at + 4, 4))));
    if ((type & kLast) != 0) break;
    at += 4 + integer_of(file.bytes(at + 1, 3), true);
  }
  return names;
}

}  // namespace partita::formats
