#include "formats/audio/tags.hpp"

#include <algorithm>
#include <cstdlib>

#include <partita/limits.hpp>

#include "formats/audio/speakers.hpp"
#include "formats/io/legacy_text.hpp"

namespace partita::formats {
namespace {

struct StringKind {
  const char* name;
  int code;
  bool in_wav, in_aiff;
};

constexpr StringKind kStrings[] = {{"title", SF_STR_TITLE, true, true},
                                   {"artist", SF_STR_ARTIST, true, true},
                                   {"copyright", SF_STR_COPYRIGHT, true, true},
                                   {"comment", SF_STR_COMMENT, true, true},
                                   {"date", SF_STR_DATE, true, false},
                                   {"album", SF_STR_ALBUM, true, false},
                                   {"tracknumber", SF_STR_TRACKNUMBER, true, false},
                                   {"genre", SF_STR_GENRE, true, false},
                                   {"license", SF_STR_LICENSE, false, false}};

/// The beginnings of the names of tags that would be false of any other file.
constexpr std::string_view kAboutTheFile[] = {
    "encoder",       "encoding",      "software",          "replaygain_",  "r128_",
    "itunsmpb",      "itunnorm",      "comment:itun",      "length",       "duration",
    "major_brand",   "minor_version", "compatible_brands", "handler_name", "vendor_id",
    "creation_time", "_statistics",   "number_of_",        "bps",          "metadata_block_picture",
    "coverart"};

std::optional<double> take_number(Tags& tags, const char* name) {
  const auto tag = tags.extract(name);
  return tag ? parse_number(trimmed(tag.mapped())) : std::nullopt;
}

}  // namespace

bool is_prose(std::string_view name) {
  return name.starts_with("comment") || name == "description" ||
         name.find("lyrics") != std::string_view::npos;
}

bool is_about_the_file(std::string_view name) {
  return std::ranges::any_of(kAboutTheFile, [&](auto start) { return name.starts_with(start); });
}

void read_strings(const SoundFile& file, Tags& tags) {
  for (const StringKind& kind : kStrings) {
    if (const char* text = sf_get_string(file.get(), kind.code)) tags[kind.name] = text;
  }
}

void interpret_tags(AudioInfo& info) {
  Metadata& metadata = info.metadata;
  std::erase_if(metadata.tags, [](const auto& tag) {
    return tag.first.empty() || tag.second.empty() ||
           (tag.first == "language" && tag.second == "und") || tag.second == "Processed by SoX" ||
           is_about_the_file(tag.first);
  });
  if (const auto tag = metadata.tags.extract("waveformatextensible_channel_mask")) {
    metadata.channel_mask =
        telling_mask(std::strtoull(tag.mapped().c_str(), nullptr, 16), info.channels);
  }
  // Games loop Ogg and FLAC files by these, in samples.
  if (const auto start = take_number(metadata.tags, "loopstart")) {
    const double length = take_number(metadata.tags, "looplength").value_or(0);
    const double end = take_number(metadata.tags, "loopend").value_or(*start + length) / info.rate;
    if (*start >= 0 && end > *start / info.rate && end <= limits::kMaxSeconds &&
        metadata.loops.empty())
      metadata.loops.push_back({*start / info.rate, end});
  }
}

bool holds_any_tag(int sndfile_format) {
  constexpr int kContainers[] = {SF_FORMAT_WAV,  SF_FORMAT_WAVEX, SF_FORMAT_AIFF,
                                 SF_FORMAT_FLAC, SF_FORMAT_MPEG,  SF_FORMAT_OGG};
  return std::ranges::count(kContainers, sndfile_format & SF_FORMAT_TYPEMASK) > 0;
}

Tags write_strings(const SoundFile& file, int sndfile_format, const Tags& tags) {
  // The strings share the header's buffer with the cues.
  constexpr std::size_t kLongestString = 250;
  const int container = sndfile_format & SF_FORMAT_TYPEMASK;
  const bool is_wav =
      container == SF_FORMAT_WAV || container == SF_FORMAT_WAVEX || container == SF_FORMAT_RF64;
  // An MP3's would be taken for Latin-1.
  const bool is_xiph = container == SF_FORMAT_FLAC || container == SF_FORMAT_OGG;
  const bool has_all = is_xiph || container == SF_FORMAT_CAF;
  Tags rest = tags;
  for (const StringKind& kind : kStrings) {
    const auto tag = rest.find(kind.name);
    const bool is_held =
        has_all || (is_wav && kind.in_wav) || (container == SF_FORMAT_AIFF && kind.in_aiff);
    if (tag == rest.end() || !is_held || tag->second.size() > kLongestString) continue;
    // libsndfile crashes on a text that FLAC refuses, so TagLib writes all that is not ASCII.
    const auto is_ascii = [](unsigned char c) { return c < 0x80; };
    if (is_xiph && !std::ranges::all_of(tag->second, is_ascii)) continue;
    if (container == SF_FORMAT_CAF) tag->second = as_utf8(tag->second);
    const bool is_single = is_prose(tag->first) || tag->second.find('\n') == std::string::npos;
    if (is_single && sf_set_string(file.get(), kind.code, tag->second.c_str()) == 0)
      rest.erase(tag);
  }
  return rest;
}

}  // namespace partita::formats
