#include "formats/audio/container.hpp"

#include <fmt/core.h>
#include <ogg/ogg.h>

#include <algorithm>
#include <memory>
#include <optional>

#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

/// How a family of files lays out its chunks: a name, a size, then the body.
struct Layout {
  std::string_view magic, sound_chunk;
  std::size_t first_chunk, name_bytes, size_bytes, alignment;
  bool big_endian;
  bool size_counts_header = false;
};

constexpr Layout kLayouts[] = {
    {"RIFF", "data", 12, 4, 4, 2, false}, {"RIFX", "data", 12, 4, 4, 2, true},
    {"RF64", "data", 12, 4, 4, 2, false}, {"FORM", "SSND", 12, 4, 4, 2, true},
    {"caff", "data", 8, 4, 8, 1, true},   {"riff", "data", 40, 16, 8, 8, false, true},
};

struct Chunk {
  std::uint64_t body = 0, size = 0;
};

std::uint64_t integer(std::string bytes, bool big_endian) {
  if (!big_endian) std::reverse(bytes.begin(), bytes.end());
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<unsigned char>(byte);
  return value;
}

std::optional<Chunk> find_sound(const InputFile& file, const Layout& layout) {
  constexpr int kMaxChunks = 10'000;
  const std::size_t header = layout.name_bytes + layout.size_bytes;
  std::uint64_t place = layout.first_chunk;
  for (int n = 0; n < kMaxChunks && place + header <= file.size(); ++n) {
    const std::string bytes = file.bytes(place, header);
    std::uint64_t size = integer(bytes.substr(layout.name_bytes), layout.big_endian);
    if (layout.size_counts_header) size -= std::min<std::uint64_t>(size, header);
    if (bytes.starts_with(layout.sound_chunk)) return Chunk{place + header, size};
    if (size > file.size()) break;
    place += header + (size + layout.alignment - 1) / layout.alignment * layout.alignment;
  }
  return std::nullopt;
}

/// Programs that cannot seek back write a size just below a power of two, less a part of a frame.
bool means_unknown(std::uint64_t size) {
  constexpr std::uint64_t kSlack = 0x1400;
  for (const std::uint64_t limit : {0x7F000008ULL, 0x80000000ULL, 0xFFFFFFFFULL}) {
    if (size <= limit && size + kSlack >= limit) return true;
  }
  return size >= std::uint64_t{1} << 62;
}

void require_whole(const InputFile& file, Chunk sound) {
  const std::uint64_t held = file.size() - std::min(file.size(), sound.body);
  // Some programs count the byte that should pad an odd chunk, and do not write it.
  if (means_unknown(sound.size) || sound.size <= held + held % 2) return;
  throw Error(fmt::format("the audio is cut off: it holds {} of its {} bytes", held, sound.size));
}

/// Whether other chunks, and not samples, follow a sound chunk whose size is 0.
bool chunk_follows(const InputFile& file, std::uint64_t place) {
  const std::string bytes = file.bytes(place, 8);
  const auto printable = [](char c) { return c >= ' ' && c <= '~'; };
  return bytes.size() == 8 && std::all_of(bytes.begin(), bytes.begin() + 4, printable) &&
         integer(bytes.substr(4), false) <= file.size() - place;
}

Patch inspect_chunks(const InputFile& file, const Layout& layout) {
  auto sound = find_sound(file, layout);
  if (!sound) return {};
  const std::uint64_t held = file.size() - sound->body;
  const bool is_rf64 = layout.magic == "RF64";
  constexpr std::uint64_t kRf64SizePlace = 28;
  const std::size_t size_bytes = is_rf64 ? 8 : layout.size_bytes;
  const std::uint64_t size_place = is_rf64 ? kRf64SizePlace : sound->body - size_bytes;
  if (is_rf64) sound->size = integer(file.bytes(size_place, size_bytes), false);
  require_whole(file, *sound);
  const bool streamed = means_unknown(sound->size) ||
                        (sound->size == 0 && held > 0 && !chunk_follows(file, sound->body));
  if (!streamed || layout.size_counts_header) return {};
  if (size_bytes == 4 && held > 0xFFFFFFFF) {
    throw Error("a file of this type cannot pass 4 GiB; use RF64 or FLAC");
  }
  Patch patch{size_place, {}};
  for (std::size_t n = 0; n < size_bytes; ++n) patch.bytes += static_cast<char>(held >> (8 * n));
  if (layout.big_endian) std::reverse(patch.bytes.begin(), patch.bytes.end());
  return patch;
}

/// libsndfile skips a page whose checksum is wrong, and stops at the end of the first stream.
void inspect_ogg(const InputFile& file) {
  constexpr long kBlock = 1 << 16;
  ogg_sync_state state{};
  ogg_sync_init(&state);
  const std::unique_ptr<ogg_sync_state, decltype(&ogg_sync_clear)> sync(&state, ogg_sync_clear);
  bool ended = false;
  bool has_sound = false;
  for (std::uint64_t place = 0; place < file.size(); place += kBlock) {
    char* buffer = ogg_sync_buffer(sync.get(), kBlock);
    if (buffer == nullptr) throw std::bad_alloc();
    ogg_sync_wrote(sync.get(),
                   static_cast<long>(Access::content(file).read_at(place, buffer, kBlock)));
    ogg_page page{};
    while (const int status = ogg_sync_pageout(sync.get(), &page)) {
      if (status < 0 && ended) continue;  // a tag may follow the sound
      if (status < 0) throw Error("the audio is damaged: an Ogg page fails its checksum");
      if (ended && ogg_page_bos(&page) != 0) {
        throw Error("it chains several Ogg streams; convert it to one first");
      }
      ended = ogg_page_eos(&page) != 0;
      has_sound = has_sound || ogg_page_granulepos(&page) > 0;
    }
  }
  // Encoders end a stream without samples after its headers, and do not mark that.
  const bool only_headers = !has_sound && state.returned == state.fill;
  if (!ended && !only_headers) throw Error("the audio is cut off: its last Ogg page is missing");
}

}  // namespace

Patch inspect_container(const InputFile& file) {
  const std::string magic = file.bytes(0, 4);
  if (magic == "OggS") inspect_ogg(file);
  if (magic == ".snd") {
    require_whole(file, {integer(file.bytes(4, 4), true), integer(file.bytes(8, 4), true)});
  }
  for (const Layout& layout : kLayouts) {
    if (magic == layout.magic) return inspect_chunks(file, layout);
  }
  return {};
}

}  // namespace partita::formats
