#include "formats/audio/types.hpp"

#include <fmt/format.h>
#include <sndfile.h>

#include <algorithm>

#include "formats/audio/sound_file.hpp"
#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

struct Type {
  std::string_view name;
  int container;
  int codec = 0;  ///< 0 where the sample format can be chosen
  std::size_t max_channels = 1024;
};

constexpr Type kTypes[] = {
    {"wav", SF_FORMAT_WAV},
    {"flac", SF_FORMAT_FLAC, 0, 8},
    {"aiff", SF_FORMAT_AIFF},
    {"aif", SF_FORMAT_AIFF},
    {"aifc", SF_FORMAT_AIFF},
    {"caf", SF_FORMAT_CAF},
    {"w64", SF_FORMAT_W64},
    {"rf64", SF_FORMAT_RF64},
    {"au", SF_FORMAT_AU},
    {"ogg", SF_FORMAT_OGG, SF_FORMAT_VORBIS},
    {"oga", SF_FORMAT_OGG, SF_FORMAT_VORBIS},
    {"opus", SF_FORMAT_OGG, SF_FORMAT_OPUS},
    {"mp3", SF_FORMAT_MPEG, SF_FORMAT_MPEG_LAYER_III, 2},
};

struct Storage {
  SampleFormat format;
  int code;
  int bits;
};

constexpr Storage kStorages[] = {
    {SampleFormat::kInt8, SF_FORMAT_PCM_S8, 8},     {SampleFormat::kInt8, SF_FORMAT_PCM_U8, 8},
    {SampleFormat::kInt16, SF_FORMAT_PCM_16, 16},   {SampleFormat::kInt24, SF_FORMAT_PCM_24, 24},
    {SampleFormat::kInt32, SF_FORMAT_PCM_32, 32},   {SampleFormat::kFloat32, SF_FORMAT_FLOAT, 32},
    {SampleFormat::kFloat64, SF_FORMAT_DOUBLE, 64},
};

const Storage* find_storage(const Type& type, SampleFormat format) {
  for (const Storage& storage : kStorages) {
    const SF_INFO info{0, 44100, 1, type.container | storage.code, 0, 0};
    if (storage.format == format && sf_format_check(&info) != 0) return &storage;
  }
  return nullptr;
}

/// FLAC's frames state the rate in Hz up to 65,535, and in tens of Hz above that.
void check_flac_rate(int rate) {
  if (rate <= UINT16_MAX || (rate % 10 == 0 && rate / 10 <= UINT16_MAX)) return;
  throw Error(
      fmt::format("flac cannot hold a rate of {} Hz: above 65535 it takes only multiples "
                  "of 10, up to 655350; choose wav",
                  rate));
}

}  // namespace

int sndfile_format(const AudioEncoding& encoding) {
  const Type* type = std::find_if(std::begin(kTypes), std::end(kTypes),
                                  [&](const Type& t) { return t.name == encoding.type; });
  if (type == std::end(kTypes)) {
    throw UsageError(fmt::format("'{}' is no audio type that can be written; use one of {}",
                                 encoding.type, audio_type_list()));
  }
  if (encoding.channels > type->max_channels) {
    throw Error(fmt::format("{} holds at most {} channels, not {}; choose another type", type->name,
                            type->max_channels, encoding.channels));
  }
  if (type->codec != 0) {
    if (encoding.exact_format)
      throw UsageError(fmt::format("{} has no sample format to choose", type->name));
    return type->container | type->codec;
  }
  if (type->container == SF_FORMAT_FLAC) check_flac_rate(encoding.rate);
  const Storage* storage = find_storage(*type, encoding.format);
  if (storage == nullptr && encoding.exact_format) {
    throw UsageError(fmt::format("{} cannot hold that sample format", type->name));
  }
  if (storage == nullptr) storage = find_storage(*type, SampleFormat::kInt24);
  // Plain WAV is what every program reads, so RF64 is kept for sizes that would wrap.
  constexpr std::uint64_t kLargest32BitFile = 0xFFFF0000;
  if (encoding.length * encoding.channels * (storage->bits / 8) > kLargest32BitFile) {
    if (type->container == SF_FORMAT_WAV) return SF_FORMAT_RF64 | storage->code;
    if (type->container == SF_FORMAT_AIFF || type->container == SF_FORMAT_AU) {
      throw Error(fmt::format("{} cannot pass 4 GiB; choose wav, caf or flac", type->name));
    }
  }
  // Only the extensible header has a place for the speakers.
  const bool extensible = type->container == SF_FORMAT_WAV && encoding.metadata.channel_mask != 0;
  return (extensible ? SF_FORMAT_WAVEX : type->container) | storage->code;
}

int rate_for(int sndfile_format, int rate) {
  const auto next_among = [rate](std::initializer_list<int> rates) {
    return *std::lower_bound(rates.begin(), rates.end() - 1, rate);
  };
  switch (sndfile_format & SF_FORMAT_SUBMASK) {
    case SF_FORMAT_OPUS:
      return next_among({8000, 12000, 16000, 24000, 48000});
    case SF_FORMAT_MPEG_LAYER_III:
      return next_among({8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000});
    case SF_FORMAT_VORBIS:
      return rate > 200'000 ? 192'000 : rate;  // libvorbis has no settings for more
    default:
      return rate;
  }
}

std::string lossless_type(const InputFile& file) {
  SF_INFO header{};
  try {
    const SoundFile sound(ByteView{&Access::content(file), 0, file.size()}, SFM_READ, header);
  } catch (const Error&) {
    return {};
  }
  const int container = header.format & SF_FORMAT_TYPEMASK;
  const Type* type = std::ranges::find(
      kTypes, container == SF_FORMAT_WAVEX ? SF_FORMAT_WAV : container, &Type::container);
  const bool is_plain =
      std::ranges::count(kStorages, header.format & SF_FORMAT_SUBMASK, &Storage::code) > 0;
  return type != std::end(kTypes) && is_plain ? std::string(type->name) : std::string();
}

bool is_float(int sndfile_format) {
  const int codec = sndfile_format & SF_FORMAT_SUBMASK;
  return codec == SF_FORMAT_FLOAT || codec == SF_FORMAT_DOUBLE;
}

bool is_audio_extension(std::string_view extension) {
  constexpr std::string_view kOnlyRead[] = {"aac", "ac3", "m4a", "mka", "mp4", "webm", "wma", "wv"};
  return std::ranges::count(kTypes, extension, &Type::name) +
             std::ranges::count(kOnlyRead, extension) >
         0;
}

int integer_bits(int sndfile_format) {
  for (const Storage& storage : kStorages) {
    if (storage.code != (sndfile_format & SF_FORMAT_SUBMASK)) continue;
    return storage.format < SampleFormat::kFloat32 ? storage.bits : 0;
  }
  return 0;
}

}  // namespace partita::formats

std::string partita::audio_type_list() {
  std::string list;
  for (const auto& type : formats::kTypes) list.append(list.empty() ? "" : ", ").append(type.name);
  return list;
}
