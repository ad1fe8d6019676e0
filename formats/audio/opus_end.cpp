#include "formats/audio/opus_end.hpp"

#include <ogg/ogg.h>

#include <algorithm>
#include <memory>

#include <partita/error.hpp>

namespace partita::formats {
namespace {

constexpr int kGranuleRate = 48000;  // at which Ogg counts the samples of Opus, whatever their own
constexpr std::uint64_t kPacketGranules = 960;
constexpr std::uint64_t kDelayGranules = 312;  // the encoder's
constexpr std::size_t kLongestPage = 65307;
constexpr std::size_t kGranulePlace = 6;  // in a page's header; eight bytes, the lowest first

}  // namespace

std::size_t opus_padding(std::uint64_t frames, int rate) {
  const std::uint64_t step = kGranuleRate / rate;
  const std::uint64_t over = (frames * step + kDelayGranules) % kPacketGranules;
  return (kPacketGranules - over) % kPacketGranules / step;
}

void hide_opus_padding(const Descriptor& file, std::size_t padding, int rate) {
  ogg_sync_state state{};
  ogg_sync_init(&state);
  const std::unique_ptr<ogg_sync_state, decltype(&ogg_sync_clear)> sync(&state, ogg_sync_clear);
  char* buffer = ogg_sync_buffer(sync.get(), kLongestPage);
  if (buffer == nullptr) throw std::bad_alloc();
  const std::uint64_t size = file.size();
  const std::uint64_t from = size - std::min<std::uint64_t>(size, kLongestPage);
  ogg_sync_wrote(sync.get(), static_cast<long>(file.read_at(from, buffer, kLongestPage)));
  ogg_page last{};
  while (ogg_sync_pageout(sync.get(), &last) != 0) continue;
  if (last.header == nullptr || ogg_page_eos(&last) == 0)
    throw Error("the encoder did not end the stream");

  const std::uint64_t end = ogg_page_granulepos(&last) - padding * (kGranuleRate / rate);
  for (std::size_t n = 0; n < sizeof end; ++n) last.header[kGranulePlace + n] = end >> (8 * n);
  ogg_page_checksum_set(&last);
  file.write_at(size - last.body_len - last.header_len, last.header, last.header_len);
}

}  // namespace partita::formats
