// Text from formats that state no encoding, such as WAV's tags and MIDI's names.
#pragma once

#include <string>
#include <string_view>

#include "formats/io/text.hpp"

namespace partita::formats {

/// `bytes` as they are if they are UTF-8, and else read as Windows-1252, which includes Latin-1.
/// Each byte then has a letter of its own, so nothing is lost.
[[nodiscard]] inline std::string as_utf8(std::string_view bytes) {
  constexpr std::u16string_view kFrom128 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  static_assert(kFrom128.size() == 32);
  if (is_utf8(bytes)) return std::string(bytes);
  std::string text;
  for (const unsigned char byte : bytes) {
    const unsigned code = byte >= 0x80 && byte < 0xA0 ? kFrom128[byte - 0x80] : byte;
    if (code >= 0x800) text += static_cast<char>(0xE0 | code >> 12);
    if (code >= 0x80) text += static_cast<char>((code >= 0x800 ? 0x80 : 0xC0) | (code >> 6 & 0x3F));
    text += static_cast<char>(code >= 0x80 ? 0x80 | (code & 0x3F) : code);
  }
  return text;
}

}  // namespace partita::formats
