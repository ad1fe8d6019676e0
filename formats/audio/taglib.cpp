// The tags that only TagLib reads and writes.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <taglib/aifffile.h>
#include <taglib/flacfile.h>
#include <taglib/id3v2framefactory.h>
#include <taglib/mpegfile.h>
#include <taglib/opusfile.h>
#include <taglib/tpropertymap.h>
#include <taglib/vorbisfile.h>
#include <taglib/wavfile.h>

#include <algorithm>
#include <memory>
#include <set>

#include "formats/audio/tag_stream.hpp"
#include "formats/audio/tags.hpp"
#include "formats/io/access.hpp"
#include "formats/io/legacy_text.hpp"

namespace partita::formats {
namespace {

/// FLAC or MPEG, whose constructors changed in TagLib 2.
template <class File>
std::unique_ptr<TagLib::File> open_with_id3(TagLib::IOStream& stream) {
#if TAGLIB_MAJOR_VERSION >= 2
  return std::make_unique<File>(&stream, false);
#else
  return std::make_unique<File>(&stream, TagLib::ID3v2::FrameFactory::instance(), false);
#endif
}

/// Null for a type that TagLib does not know.
std::unique_ptr<TagLib::File> open_tagged(TagLib::IOStream& stream, int sndfile_format) {
  switch (sndfile_format & SF_FORMAT_TYPEMASK) {
    case SF_FORMAT_WAV:
    case SF_FORMAT_WAVEX:
      return std::make_unique<TagLib::RIFF::WAV::File>(&stream, false);
    case SF_FORMAT_AIFF:
      return std::make_unique<TagLib::RIFF::AIFF::File>(&stream, false);
    case SF_FORMAT_FLAC:
      return open_with_id3<TagLib::FLAC::File>(stream);
    case SF_FORMAT_MPEG:
      return open_with_id3<TagLib::MPEG::File>(stream);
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

}  // namespace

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
  std::set<std::string> frames;
  for (const TagLib::String& frame : properties.unsupportedData())
    frames.insert(printable(frame.to8Bit(true)));
  frames.erase("APIC");
  if (!frames.empty())
    file.remark(Remark::kNotice,
                fmt::format("not kept: the ID3 frames {}", fmt::join(frames, ", ")));
}

std::string_view tag_refusal() { return "this type cannot hold"; }

std::vector<std::string> write_tags(const Descriptor& file, int sndfile_format, const Tags& tags) {
  TagLib::PropertyMap properties;
  for (const auto& [name, value] : tags) {
    const TagLib::StringList lines = lines_of(as_utf8(value));
    properties.insert(TagLib::String(printable(as_utf8(name)), TagLib::String::UTF8),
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
