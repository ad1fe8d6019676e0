#include "formats/audio/tags.hpp"

#include <taglib/aifffile.h>
#include <taglib/flacfile.h>
#include <taglib/id3v2framefactory.h>
#include <taglib/mpegfile.h>
#include <taglib/opusfile.h>
#include <taglib/tpropertymap.h>
#include <taglib/vorbisfile.h>
#include <taglib/wavfile.h>

#include <cstdlib>
#include <memory>

#include <partita/limits.hpp>

#include "formats/audio/speakers.hpp"
#include "formats/audio/tag_stream.hpp"
#include "formats/io/access.hpp"
#include "formats/io/text.hpp"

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

/// Null for a type that TagLib does not know.
std::unique_ptr<TagLib::File> open_tagged(TagLib::IOStream& stream, int sndfile_format) {
  auto* frames = TagLib::ID3v2::FrameFactory::instance();
  switch (sndfile_format & SF_FORMAT_TYPEMASK) {
    case SF_FORMAT_WAV:
    case SF_FORMAT_WAVEX:
      return std::make_unique<TagLib::RIFF::WAV::File>(&stream, false);
    case SF_FORMAT_AIFF:
      return std::make_unique<TagLib::RIFF::AIFF::File>(&stream, false);
    case SF_FORMAT_FLAC:
      return std::make_unique<TagLib::FLAC::File>(&stream, frames, false);
    case SF_FORMAT_MPEG:
      return std::make_unique<TagLib::MPEG::File>(&stream, frames, false);
    case SF_FORMAT_OGG:
      if ((sndfile_format & SF_FORMAT_SUBMASK) == SF_FORMAT_OPUS)
        return std::make_unique<TagLib::Ogg::Opus::File>(&stream, false);
      return std::make_unique<TagLib::Ogg::Vorbis::File>(&stream, false);
    default:
      return nullptr;
  }
}

bool has_picture(TagLib::File& file, const TagLib::PropertyMap& properties) {
  if (auto* flac = dynamic_cast<TagLib::FLAC::File*>(&file)) return !flac->pictureList().isEmpty();
  if (auto* comment = dynamic_cast<TagLib::Ogg::XiphComment*>(file.tag()))
    return !comment->pictureList().isEmpty();
  return properties.unsupportedData().contains("APIC");
}

/// The lines of these are one text, and not several values.
bool is_prose(std::string_view name) {
  return name.starts_with("comment") || name == "description" ||
         name.find("lyrics") != std::string_view::npos;
}

TagLib::StringList lines_of(std::string_view text) {
  TagLib::StringList lines;
  for (std::size_t first = 0, last = 0; last != std::string_view::npos; first = last + 1) {
    last = text.find('\n', first);
    std::string_view line = text.substr(first, last - first);
    if (line.ends_with('\r')) line.remove_suffix(1);
    lines.append(TagLib::String(printable(line), TagLib::String::UTF8));
  }
  return lines;
}

std::optional<double> take_number(Tags& tags, const char* name) {
  const auto tag = tags.extract(name);
  return tag ? parse_number(trimmed(tag.mapped())) : std::nullopt;
}

}  // namespace

void read_strings(const SoundFile& file, Tags& tags) {
  for (const StringKind& kind : kStrings) {
    if (const char* text = sf_get_string(file.get(), kind.code)) tags[kind.name] = text;
  }
}

void read_tags(const InputFile& file, int sndfile_format, Tags& tags) {
  // TagLib finds a tag ahead of a WAV or AIFF header only if it takes the file for an MP3.
  const bool is_led =
      file.bytes(0, 3) == "ID3" && (sndfile_format & SF_FORMAT_TYPEMASK) != SF_FORMAT_FLAC;
  TagStream stream(Access::content(file), TagStream::Mode::kRead);
  const auto tagged = open_tagged(stream, is_led ? SF_FORMAT_MPEG : sndfile_format);
  if (!tagged || !tagged->isValid()) return;
  const TagLib::PropertyMap properties = tagged->properties();
  for (const auto& [name, values] : properties) {
    const std::string value = values.toString("\n").to8Bit(true);
    if (!value.empty()) tags[lower_case(name.toCString(true))] = value.substr(0, value.find('\0'));
  }
  if (has_picture(*tagged, properties)) file.remark(Remark::kNotice, "its picture is left out");
}

void interpret_tags(AudioInfo& info) {
  Metadata& metadata = info.metadata;
  std::erase_if(metadata.tags, [](const auto& tag) {
    const auto begins_it = [&](std::string_view start) { return tag.first.starts_with(start); };
    return tag.first.empty() || tag.second.empty() ||
           (tag.first == "language" && tag.second == "und") || tag.second == "Processed by SoX" ||
           std::ranges::any_of(kAboutTheFile, begins_it);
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
    const bool is_single = is_prose(tag->first) || tag->second.find('\n') == std::string::npos;
    if (is_single && sf_set_string(file.get(), kind.code, tag->second.c_str()) == 0)
      rest.erase(tag);
  }
  return rest;
}

bool holds_any_tag(int sndfile_format) {
  constexpr int kContainers[] = {SF_FORMAT_WAV,  SF_FORMAT_WAVEX, SF_FORMAT_AIFF,
                                 SF_FORMAT_FLAC, SF_FORMAT_MPEG,  SF_FORMAT_OGG};
  return std::ranges::count(kContainers, sndfile_format & SF_FORMAT_TYPEMASK) > 0;
}

std::vector<std::string> write_tags(const Descriptor& file, int sndfile_format, const Tags& tags) {
  TagLib::PropertyMap properties;
  for (const auto& [name, value] : tags) {
    const TagLib::StringList lines = lines_of(value);
    properties.insert(TagLib::String(printable(name), TagLib::String::UTF8),
                      is_prose(name) ? TagLib::StringList(lines.toString("\n")) : lines);
  }
  TagStream stream(file, TagStream::Mode::kChange);
  const auto tagged = open_tagged(stream, sndfile_format);
  bool saved = false;
  TagLib::PropertyMap refused;
  if (auto* wav = dynamic_cast<TagLib::RIFF::WAV::File*>(tagged.get())) {
    // Its own way would write the list of strings again, under other names.
    refused = wav->ID3v2Tag()->setProperties(properties);
    saved = wav->save(TagLib::RIFF::WAV::File::ID3v2, TagLib::File::StripNone);
  } else if (tagged && tagged->isValid()) {
    refused = tagged->setProperties(properties);
    saved = tagged->save();
  }
  if (!saved) throw Error("cannot write its tags");
  std::vector<std::string> names;
  for (const auto& [name, values] : refused) names.push_back(lower_case(name.to8Bit(true)));
  return names;
}

}  // namespace partita::formats
