#include "formats/io/text.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <memory>
#include <nlohmann/json.hpp>

#include "libmodel/model/limits.hpp"

namespace partita::formats {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

}  // namespace

std::string decode_text(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    const std::unique_ptr<void, decltype(&iconv_close)> converter(iconv_open("UTF-8", "UTF-16"),
                                                                  iconv_close);
    std::string text(2 * bytes.size(), '\0');
    char* from = bytes.data();
    char* to = text.data();
    std::size_t unread = bytes.size();
    std::size_t room = text.size();
    // A file's head may end within a character.
    if (iconv(converter.get(), &from, &unread, &to, &room) == SIZE_MAX && errno != EINVAL)
      return bytes;  // whose zeros show that it is no text
    return text.erase(text.size() - room);
  }
  if (bytes.starts_with(kByteOrderMark)) bytes.erase(0, kByteOrderMark.size());
  return bytes;
}

bool is_utf8(std::string_view text) {
  using Handler = nlohmann::json::error_handler_t;
  const nlohmann::json string(text);
  return string.dump(-1, ' ', false, Handler::ignore) ==
         string.dump(-1, ' ', false, Handler::replace);
}

void for_each_raw_line(const InputFile& file,
                       const std::function<void(std::string_view line, std::size_t number)>& take) {
  const auto require_text = [](std::string_view text) {
    if (text.find('\0') != std::string_view::npos)
      throw Error("this is not a text file in UTF-8, or in UTF-16 with a byte-order mark");
  };
  // The head alone refuses a large binary file that was named by mistake.
  require_text(decode_text(file.bytes(0, kHeadBytes)));
  const std::string text = decode_text(file.bytes());
  require_text(text);
  std::size_t number = 0;
  for (auto begin = text.begin(); begin != text.end();) {
    auto end = std::find_if(begin, text.end(), [](char c) { return c == '\n' || c == '\r'; });
    const std::string_view line(begin, end);
    ++number;
    if (line.size() > limits::kMaxLineBytes) {
      throw Error(
          fmt::format("line {} is past the limit of {} bytes", number, limits::kMaxLineBytes));
    }
    if (!trimmed(line).empty()) naming(fmt::format("line {}", number), [&] { take(line, number); });
    if (end != text.end() && *end++ == '\r' && end != text.end() && *end == '\n') ++end;
    begin = end;
  }
}

}  // namespace partita::formats

namespace partita::text {

using namespace formats;

void for_each_line(const InputFile& file,
                   const std::function<void(std::string_view line, std::size_t number)>& take) {
  for_each_raw_line(
      file, [&](std::string_view line, std::size_t number) { take(trimmed(line), number); });
}

std::string_view trimmed(std::string_view text) {
  // 0x1A ends a DOS file, and joined files have byte-order marks inside.
  static constexpr std::string_view kBlanks[] = {" ",    "\t",          "\f",
                                                 "\x1A", kNoBreakSpace, kByteOrderMark};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::optional<double> parse_number(std::string_view text) {
  constexpr std::string_view kTypesetMinus = "\xE2\x88\x92";
  const bool negative = text.starts_with(kTypesetMinus);
  if (negative || text.starts_with('+')) {
    text.remove_prefix(negative ? kTypesetMinus.size() : 1);
    if (text.starts_with('-')) return std::nullopt;
  }
  double value = 0;
  const char* last = text.data() + text.size();
  const auto [end, problem] = fast_float::from_chars(text.data(), last, value);
  if (problem != std::errc{} || end != last || !std::isfinite(value)) return std::nullopt;
  return negative ? -value : value;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;  // bytes, so that a message fits a terminal's line
  return fmt::format("'{}{}'", text.substr(0, kLongest), text.size() > kLongest ? "..." : "");
}

std::string printable(std::string_view text) {
  std::string marked(text);
  for (char& c : marked) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7F') c = '\xFF';
  }
  using nlohmann::json;
  return json::parse(json(marked).dump(-1, ' ', false, json::error_handler_t::replace))
      .get<std::string>();
}

}  // namespace partita::text
