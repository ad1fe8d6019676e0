#include "formats/audio/types.hpp"

#include <fmt/core.h>
#include <sndfile.h>

#include <algorithm>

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

void check_lossy(const Type& type, const AudioEncoding& encoding) {
  if (encoding.exact_format) {
    throw UsageError(fmt::format("{} has no sample format to choose", type.name));
  }
  const auto among = [&](std::initializer_list<int> rates) {
    return std::find(rates.begin(), rates.end(), encoding.rate) != rates.end();
  };
  if (type.codec == SF_FORMAT_OPUS && !among({8000, 12000, 16000, 24000, 48000})) {
    throw Error(fmt::format("opus takes 8, 12, 16, 24 or 48 kHz, not {} Hz; choose another type",
                            encoding.rate));
  }
  const bool mp3_rate = among({8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000});
  if ((type.container == SF_FORMAT_MPEG && !mp3_rate) || encoding.rate > 200'000) {
    throw Error(fmt::format("{} cannot hold {} Hz; choose another type", type.name, encoding.rate));
  }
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
    check_lossy(*type, encoding);
    return type->container | type->codec;
  }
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
  return type->container | storage->code;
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
