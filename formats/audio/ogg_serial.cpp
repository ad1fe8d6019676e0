#include "formats/audio/ogg_serial.hpp"

#include <ogg/ogg.h>
#include <xxhash.h>

#include <array>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

namespace partita::formats {
namespace {

// In a page's header. The serial number has four bytes, the lowest first. The sizes of the body's
// segments follow their count.
constexpr std::size_t kSerialPlace = 14, kSegmentCountPlace = 26;
constexpr std::size_t kMostSegments = 255;

/// `visit` gets each page, and its place in the file.
void for_each_page(const Descriptor& file,
                   const std::function<void(ogg_page&, std::uint64_t)>& visit) {
  std::array<unsigned char, kSegmentCountPlace + 1 + kMostSegments> header{};
  const std::span sizes = std::span(header).subspan<kSegmentCountPlace + 1>();
  std::vector<unsigned char> body;
  for (std::uint64_t at = 0; file.read_at(at, header.data(), header.size()) > 0;) {
    const std::size_t count = header[kSegmentCountPlace];
    const std::size_t header_size = kSegmentCountPlace + 1 + count;
    body.resize(std::accumulate(sizes.begin(), sizes.begin() + count, 0));
    file.read_at(at + header_size, body.data(), body.size());
    ogg_page page{header.data(), static_cast<long>(header_size), body.data(), std::ssize(body)};
    visit(page, at);
    at += header_size + body.size();
  }
}

}  // namespace

void settle_ogg_serial(const Descriptor& file) {
  std::uint32_t serial = 0;
  for_each_page(file, [&](const ogg_page& page, std::uint64_t) {
    serial = XXH32(page.body, page.body_len, serial);
  });
  serial >>= 1;  // readers take it for a signed number, and -1 for none
  for_each_page(file, [&](ogg_page& page, std::uint64_t at) {
    for (std::size_t n = 0; n < sizeof serial; ++n)
      page.header[kSerialPlace + n] = serial >> (8 * n);
    ogg_page_checksum_set(&page);
    file.write_at(at, page.header, page.header_len);
  });
}

}  // namespace partita::formats
