#include "formats/io/kept_metadata.hpp"

#include <algorithm>

#include "formats/io/text.hpp"

namespace partita {
namespace formats {
namespace {

/// As ISO 6709 has it, and phones write it: "+48.8584+002.2945/".
bool is_coordinates(std::string_view value) {
  const auto is_sign = [](char c) { return c == '+' || c == '-'; };
  return !value.empty() && is_sign(value[0]) && std::ranges::count_if(value, is_sign) >= 2 &&
         std::ranges::count(value, '.') >= 2 &&
         value.find_first_not_of("+-.0123456789") >= value.find('/');
}

bool tells_position(const std::string& name, const std::string& value) {
  constexpr std::string_view kWords[] = {"location",    "gps", "latitude", "longitude", "altitude",
                                         "coordinates", "geo", "xyz",      "loci"};
  const std::string lower = lower_case(name);
  const auto begins_a_word = [&lower](std::string_view word) {
    const std::size_t at = lower.find(word);
    return at != std::string::npos &&
           (at == 0 || word.size() > 4 || lower[at - 1] < 'a' || lower[at - 1] > 'z');
  };
  return std::ranges::any_of(kWords, begins_a_word) || is_coordinates(value);
}

}  // namespace

Metadata kept_metadata(const OutputFile& file, Metadata metadata) {
  if (file.tag_choice() == TagChoice::kAll) return metadata;
  // The speakers say how to play the sound, and nothing about it.
  if (file.tag_choice() == TagChoice::kNoTags) return {.channel_mask = metadata.channel_mask};
  std::string names;
  std::erase_if(metadata.tags, [&names](const auto& tag) {
    if (!tells_position(tag.first, tag.second)) return false;
    names += (names.empty() ? "" : ", ") + printable(tag.first);
    return true;
  });
  if (!names.empty())
    file.remark(Remark::kNotice,
                "the recording's position is left out (" + names + "); --tags all keeps it");
  return metadata;
}

}  // namespace formats

TagChoice tag_choice(std::string_view name) {
  if (name == "all") return TagChoice::kAll;
  if (name == "safe") return TagChoice::kSafe;
  if (name == "none") return TagChoice::kNoTags;
  throw UsageError("the tags to keep are all, safe or none, not " + text::excerpt(name));
}

}  // namespace partita
