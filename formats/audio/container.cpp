#include "formats/audio/container.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <ogg/ogg.h>

#include <memory>

#include "formats/audio/unkept.hpp"
#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

/// How a family of files lays out its chunks: a name, a size, then the body.
struct Layout {
  std::string_view magic, sound_chunk;
  std::size_t first_chunk, name_bytes, size_bytes, alignment;
  bool big_endian;
  std::size_t preamble = 0;  ///< bytes of the sound chunk ahead of its samples
  bool size_counts_header = false;

  [[nodiscard]] std::uint64_t padded(std::uint64_t size) const {
    return (size + alignment - 1) / alignment * alignment;
  }
};

constexpr Layout kLayouts[] = {
    {"RIFF", "data", 12, 4, 4, 2, false},  {"RIFX", "data", 12, 4, 4, 2, true},
    {"RF64", "data", 12, 4, 4, 2, false},  {"FORM", "SSND", 12, 4, 4, 2, true, 8},
    {"caff", "data", 8, 4, 8, 1, true, 4}, {"riff", "data", 40, 16, 8, 8, false, 0, true},
};

constexpr std::uint64_t kFourGibibytes = std::uint64_t{1} << 32;

void skip_id3_tags(ByteView& view) {
  constexpr std::size_t kTagHeader = 10;
  for (std::string head = view.bytes(0, kTagHeader);
       head.starts_with("ID3") && head.size() == kTagHeader; head = view.bytes(0, kTagHeader)) {
    std::uint64_t size = 0;
    for (std::size_t n = 6; n < kTagHeader; ++n) size = size << 7 | (head[n] & 0x7F);
    const bool has_footer = (head[5] & 0x10) != 0;
    view.skip(size + (has_footer ? 2 : 1) * kTagHeader);
  }
}

/// The chunks from `place` on, up to the sound's or to one that cannot be.
std::vector<NamedChunk> chunks_from(std::uint64_t place, const ByteView& view,
                                    const Layout& layout) {
  constexpr std::size_t kMaxChunks = 10'000;  // far more than any program writes, and quick to walk
  const std::size_t header = layout.name_bytes + layout.size_bytes;
  std::vector<NamedChunk> chunks;
  while (chunks.size() < kMaxChunks && place + header <= view.size) {
    const std::string bytes = view.bytes(place, header);
    std::uint64_t size = integer_of(bytes.substr(layout.name_bytes), layout.big_endian);
    if (layout.size_counts_header) size -= std::min<std::uint64_t>(size, header);
    const bool is_sound = bytes.starts_with(layout.sound_chunk);
    if (!is_sound && size > view.size) break;
    chunks.push_back({bytes.substr(0, 4), place + header, size});
    if (is_sound) break;
    place += header + layout.padded(size);
  }
  return chunks;
}

void notice_unkept(const InputFile& file, std::vector<std::string> names) {
  constexpr std::size_t kMostNamed = 20;
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  if (names.size() > kMostNamed) {
    names.resize(kMostNamed);
    names.emplace_back("and more");
  }
  if (!names.empty())
    file.remark(Remark::kNotice, fmt::format("not kept: {}", fmt::join(names, ", ")));
}

/// Programs that cannot seek back write a size just below a power of two, less a part of a frame.
bool means_unknown(std::uint64_t size) {
  constexpr std::uint64_t kSlack = 0x1400;  // bytes: sox's 4,096, and the largest frame
  for (const std::uint64_t limit : {0x7F000008ULL, 0x80000000ULL, 0xFFFFFFFFULL}) {
    if (size <= limit && size + kSlack >= limit) return true;
  }
  return size >= std::uint64_t{1} << 62;
}

void require_whole(const ByteView& view, const NamedChunk& sound) {
  const std::uint64_t held = view.size - std::min(view.size, sound.body);
  // Some programs count the byte that should pad an odd chunk, and do not write it.
  if (means_unknown(sound.size) || sound.size <= held + held % 2) return;
  throw Error(fmt::format("the audio is cut off: it holds {} of its {} bytes", held, sound.size));
}

bool has_chunk_name(std::string_view bytes) {
  return std::ranges::all_of(bytes.substr(0, 4), [](char c) { return c >= ' ' && c <= '~'; });
}

/// Whether what lies at `place` is the file's end, a chunk or a tag, and so holds no samples.
bool sound_ends_at(const ByteView& view, const Layout& layout, std::uint64_t place) {
  const std::size_t header = layout.name_bytes + layout.size_bytes;
  const auto is_chunk = [&](std::uint64_t at) {
    if (at + header > view.size) return true;
    const std::string bytes = view.bytes(at, header);
    if (bytes.starts_with("TAG") || bytes.starts_with("ID3") || bytes.starts_with("APETAGEX"))
      return true;
    return has_chunk_name(bytes) && !bytes.starts_with(layout.magic) &&
           integer_of(bytes.substr(layout.name_bytes), layout.big_endian) <= view.size - at;
  };
  // Not every program pads a chunk as it should.
  return is_chunk(place) || is_chunk(layout.padded(place));
}

/// Whether the file ends at `place` but for the zeros that fill a disk's last block.
bool only_padding_from(const ByteView& view, std::uint64_t place) {
  constexpr std::size_t kLargestBlock = 1 << 16;
  return view.size - place <= kLargestBlock &&
         view.bytes(place, kLargestBlock).find_first_not_of('\0') == std::string::npos;
}

/// Into a pipe, libsndfile appends its header each time that it means to write it over the first.
void drop_repeated_headers(ByteView& view, const Layout& layout, std::uint64_t header_bytes) {
  if (view.bytes(header_bytes, 4) != layout.magic) return;
  view.skip(header_bytes);
  if (view.size >= 2 * header_bytes && view.bytes(view.size - header_bytes, 4) == layout.magic)
    view.size -= header_bytes;
}

void inspect_chunks(const InputFile& file, const Layout& layout, Container& container) {
  ByteView& view = container.bytes;
  std::vector<NamedChunk> chunks = chunks_from(layout.first_chunk, view, layout);
  if (chunks.empty() || chunks.back().name != layout.sound_chunk) return;
  NamedChunk sound = chunks.back();
  const bool is_rf64 = layout.magic == "RF64";
  constexpr std::uint64_t kRf64SizePlace = 28;  // in the ds64 chunk
  const std::size_t size_bytes = is_rf64 ? 8 : layout.size_bytes;
  const std::uint64_t size_place = is_rf64 ? kRf64SizePlace : sound.body - size_bytes;
  if (is_rf64) sound.size = integer_of(view.bytes(size_place, size_bytes), false);
  require_whole(view, sound);
  container.is_whole = true;
  const bool stated_empty = sound.size <= layout.preamble;
  if (stated_empty) drop_repeated_headers(view, layout, sound.body + layout.preamble);

  const std::uint64_t held = view.size - std::min(view.size, sound.body);
  std::uint64_t size = std::min(sound.size, held);
  if (size_bytes == 4) size += (held - size) / kFourGibibytes * kFourGibibytes;  // it has wrapped
  if (!sound_ends_at(view, layout, sound.body + size)) {
    if (stated_empty || means_unknown(sound.size)) {
      size = held;
    } else if (!only_padding_from(view, sound.body + size)) {
      file.remark(Remark::kWarning,
                  fmt::format("its header ends the sound {} bytes before the file ends; any sound "
                              "in those is left out",
                              held - size));
    }
  }
  // Not every program pads the sound, and bytes that are no chunk may follow it.
  for (const std::uint64_t end : {layout.padded(size), size}) {
    const std::vector<NamedChunk> later = chunks_from(sound.body + end, view, layout);
    const auto junk = std::ranges::find_if_not(
        later, [](const NamedChunk& one) { return has_chunk_name(one.name); });
    chunks.insert(chunks.end(), later.begin(), junk);
    if (junk != later.begin()) break;
  }
  notice_unkept(file, unkept_chunks(view, chunks));
  container.needs_ffmpeg = size_bytes == 4 && size >= kFourGibibytes;
  if (container.needs_ffmpeg && layout.big_endian) {
    throw Error("a file of this type cannot pass 4 GiB; use RF64 or FLAC");
  }
  // Both then read to the file's end, and would take the chunks after the sound for samples.
  if (container.needs_ffmpeg || layout.size_counts_header) view.size = sound.body + size;
  if (size == sound.size || layout.size_counts_header) return;
  view.patch_offset = size_place;
  view.patch = bytes_of(container.needs_ffmpeg ? UINT32_MAX : size, size_bytes, layout.big_endian);
}

/// Joining or trimming FLAC without decoding it leaves the length in the header as it was.
void hide_flac_length(Container& container) {
  constexpr std::uint64_t kPlace = 21;  // of 36 bits in STREAMINFO, which start in a byte's middle
  constexpr std::uint64_t kMask = (std::uint64_t{1} << 36) - 1;
  const std::uint64_t field = integer_of(container.bytes.bytes(kPlace, 5), true);
  if ((field & kMask) != 0) container.stated_length = field & kMask;
  container.bytes.patch_offset = kPlace;
  container.bytes.patch = bytes_of(field & ~kMask, 5, true);
}

std::string_view body_of(const ogg_page& page) {
  return {reinterpret_cast<const char*>(page.body), static_cast<std::size_t>(page.body_len)};
}

/// Whether a stream's first page begins Vorbis, or Opus whose channels are in Vorbis's order.
bool is_plain_ogg(const ogg_page& page) {
  const std::string_view body = body_of(page);
  constexpr std::size_t kMappingFamily = 18;
  return body.starts_with("\x01vorbis") ||
         (body.starts_with("OpusHead") && body.size() > kMappingFamily &&
          static_cast<unsigned char>(body[kMappingFamily]) <= 1);
}

/// Decoders skip a page whose checksum is wrong, and libsndfile reads only the first stream, up
/// to its first end flag. Some versions of FFmpeg garble the later links of a chain of Vorbis.
void inspect_ogg(const InputFile& file, Container& container) {
  ogg_sync_state state{};
  ogg_sync_init(&state);
  const std::unique_ptr<ogg_sync_state, decltype(&ogg_sync_clear)> sync(&state, ogg_sync_clear);
  int streams = 0;
  bool ended = false;
  bool has_sound = false;
  bool is_vorbis = false;
  ByteView& view = container.bytes;
  for (std::uint64_t place = 0; place < view.size;) {
    char* buffer = ogg_sync_buffer(sync.get(), kBytesAtOnce);
    if (buffer == nullptr) throw std::bad_alloc();
    const std::size_t count = view.read(place, {buffer, kBytesAtOnce});
    if (count == 0) break;
    ogg_sync_wrote(sync.get(), static_cast<long>(count));
    place += count;
    ogg_page page{};
    while (const int status = ogg_sync_pageout(sync.get(), &page)) {
      if (status < 0 && ended) continue;  // a tag may follow the sound
      if (status < 0) throw Error("the audio is damaged: an Ogg page fails its checksum");
      const bool begins = ogg_page_bos(&page) != 0;
      if (begins && is_vorbis && streams == 1 && (ended || has_sound)) {
        const std::uint64_t start =
            place - (state.fill - state.returned) - page.header_len - page.body_len;
        container.next_link = view;
        container.next_link->skip(start);
        view.size = start;
        state.returned = state.fill;
        break;
      }
      if (begins) is_vorbis = body_of(page).starts_with("\x01vorbis");
      if (begins ? ++streams > 1 || !is_plain_ogg(page) : ended) container.needs_ffmpeg = true;
      ended = ogg_page_eos(&page) != 0;
      has_sound = has_sound || ogg_page_granulepos(&page) > 0;
    }
  }
  if (ended) return;
  if (state.returned != state.fill) throw Error("the audio is cut off within an Ogg page");
  // Encoders end a stream without samples after its headers, and do not mark that.
  if (!has_sound) return;
  container.needs_ffmpeg = true;
  file.remark(Remark::kWarning, "its last Ogg page does not mark the end, so it may be cut off");
}

}  // namespace

Container inspect_container(const InputFile& file, const std::optional<ByteView>& link) {
  Container container{link.value_or(ByteView{&Access::content(file), 0, file.size()})};
  ByteView& view = container.bytes;
  skip_id3_tags(view);
  const std::string magic = view.bytes(0, 4);
  if (magic == "OggS") inspect_ogg(file, container);
  if (magic == "fLaC") {
    hide_flac_length(container);
    notice_unkept(file, unkept_flac_blocks(view));
  }
  // Of a Creative Voice file, libsndfile takes the header of each later block for samples.
  if (magic == "Crea") container.needs_ffmpeg = true;
  if (magic == ".snd") {
    require_whole(view,
                  {"", integer_of(view.bytes(4, 4), true), integer_of(view.bytes(8, 4), true)});
  }
  for (const Layout& layout : kLayouts) {
    if (magic == layout.magic) inspect_chunks(file, layout, container);
  }
  return container;
}

}  // namespace partita::formats
