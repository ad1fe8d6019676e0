#include <partita/audio_file.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "formats/audio/decoder.hpp"
#include "formats/audio/tags.hpp"
#include "formats/io/memory.hpp"
#include "libmodel/model/limits.hpp"

#include "formats/io/access.hpp"

namespace partita {
namespace {

using namespace formats;

/// A block of stereo then fits the second-level cache.
constexpr std::size_t kReadFrames = 16384;

void require_usable(std::span<const float> interleaved, const AudioInfo& info,
                    std::uint64_t first) {
  const auto unusable = [](float x) { return !(std::abs(x) <= limits::kMaxSample); };
  // Counting vectorises, and searching does not.
  if (std::count_if(interleaved.begin(), interleaved.end(), unusable) == 0) return;
  const auto bad = std::find_if(interleaved.begin(), interleaved.end(), unusable);
  const std::size_t index = bad - interleaved.begin();
  const std::uint64_t sample = first + index / info.channels;
  const std::string what =
      std::isnan(*bad)   ? "NaN"
      : std::isinf(*bad) ? "infinite"
                         : fmt::format("{}, past the limit of {:g}", *bad, limits::kMaxSample);
  throw Error(fmt::format("sample {} of channel {} (at {:.3f} s) is {}", sample,
                          index % info.channels + 1, static_cast<double>(sample) / info.rate,
                          what));
}

}  // namespace

namespace formats {

/// A decoder, and the checks of what it gives.
class CheckedDecoder {
 public:
  explicit CheckedDecoder(const InputFile& file)
      : file_(file), container_(inspect_container(file)) {
    require_content(file);
    open();
    info_ = decoder_->info();
    limits::check_sound(info_.rate, info_.channels, info_.length.value_or(0));
    interpret_tags(info_);
  }

  [[nodiscard]] const InputFile& file() const { return file_; }
  [[nodiscard]] const AudioInfo& info() const { return info_; }
  Audio decode(std::size_t count);
  bool seek(std::uint64_t frame) {
    if (!decoder_->seek(frame)) return false;
    position_ = frame;
    return true;
  }

 private:
  void open();
  bool open_next_link();
  std::size_t read(std::span<float> interleaved);

  const InputFile& file_;
  Container container_;
  std::unique_ptr<Decoder> decoder_;
  AudioInfo info_;
  std::uint64_t position_ = 0;
  std::vector<float> interleaved_;
};

void CheckedDecoder::open() {
  decoder_ = open_mpeg(file_, container_.bytes);
  try {
    if (container_.needs_ffmpeg) throw Unreadable("the audio is of an unknown kind", false);
    if (!decoder_) decoder_ = open_sndfile(file_, container_);
  } catch (const Unreadable& refusal) {
    decoder_ = open_ffmpeg(file_, container_, refusal.known_type && !container_.is_whole);
    if (!decoder_) throw;
  }
}

bool CheckedDecoder::open_next_link() {
  if (!container_.next_link) return false;
  container_ = inspect_container(file_, container_.next_link);
  open();
  const AudioInfo link = decoder_->info();
  if (link.rate != info_.rate || link.channels != info_.channels)
    throw Error("the audio's rate or channels change midway");
  return true;
}

/// Where libsndfile gives up on lossless audio, FFmpeg goes on from the same sample.
std::size_t CheckedDecoder::read(std::span<float> interleaved) {
  try {
    return decoder_->read(interleaved);
  } catch (const Unreadable&) {
    if (info_.format == SampleFormat::kUnknown) throw;
    decoder_ = open_ffmpeg(file_, container_, true);
    if (!decoder_ || decoder_->info().channels != info_.channels) throw;
    std::vector<float> skipped(kReadFrames * info_.channels);
    for (std::uint64_t left = position_; left > 0;) {
      const std::size_t frames = decoder_->read(
          std::span(skipped).first(std::min<std::uint64_t>(left, kReadFrames) * info_.channels));
      if (frames == 0) throw;
      left -= frames;
    }
    return decoder_->read(interleaved);
  }
}

Audio CheckedDecoder::decode(std::size_t count) {
  const std::size_t channels = info_.channels;
  interleaved_.resize(count * channels);
  std::size_t got = 0;
  while (got < count) {
    const std::size_t frames = read(std::span(interleaved_).subspan(got * channels));
    if (frames == 0 && !open_next_link()) break;
    got += frames;
    position_ += frames;
  }
  require_usable(std::span(interleaved_).first(got * channels), info_, position_ - got);
  limits::check_sound(info_.rate, channels, position_);
  if (got < count && info_.length && position_ < *info_.length) {
    throw Error(fmt::format("the audio is cut off: it holds {} of its {} samples", position_,
                            *info_.length));
  }
  Audio block(info_.rate, channels, got);
  for (std::size_t c = 0; c < channels; ++c) {
    const std::span<float> samples = block[c];
    for (std::size_t n = 0; n < got; ++n) samples[n] = interleaved_[n * channels + c];
  }
  return block;
}

}  // namespace formats

namespace {

/// Uncompressed samples, read where they lie.
struct PlainFile {
  explicit PlainFile(InputFile opened) : file(std::move(opened)), decoder(file) {}

  Audio read(std::size_t first, std::size_t count) {
    const std::lock_guard lock(mutex);
    if (!decoder.seek(first)) throw Error("the audio is cut off");
    Audio part(decoder.info().rate, decoder.info().channels, count);
    for (std::size_t done = 0; done < count; done += kReadFrames) {
      const Audio block = decoder.decode(std::min(kReadFrames, count - done));
      for (std::size_t c = 0; c < part.channels(); ++c) std::ranges::copy(block[c], &part[c][done]);
    }
    return part;
  }

  InputFile file;
  CheckedDecoder decoder;
  std::mutex mutex;
};

AudioSource source_in_place(const std::shared_ptr<PlainFile>& plain) {
  const AudioInfo& info = plain->decoder.info();
  const std::size_t length = info.length.value_or(0);
  if (info.format == SampleFormat::kFloat32 || info.format == SampleFormat::kFloat64) {
    while (plain->decoder.decode(kReadFrames).length() > 0) continue;
  } else if (length > 0) {
    // Any integer is a sample, so only the end can be at fault.
    (void)plain->read(length - 1, 1);
  }
  return {info.rate, info.channels, length, [plain](std::size_t first, std::size_t count) {
            return naming(plain->file.name(), [&] { return plain->read(first, count); });
          }};
}

AudioSource spooled_source(CheckedDecoder& decoder) {
  const AudioInfo& info = decoder.info();
  AudioSpool spool(info.rate, info.channels);
  for (Audio block = decoder.decode(kReadFrames); block.length() > 0;
       block = decoder.decode(kReadFrames)) {
    spool.write(block);
  }
  return spool.source();
}

}  // namespace

class AudioReader::Core : public CheckedDecoder {
  using CheckedDecoder::CheckedDecoder;
};

AudioReader::AudioReader(const InputFile& file)
    : core_(naming(file.name(), [&] { return std::make_unique<Core>(file); })) {}

AudioReader::~AudioReader() = default;

const AudioInfo& AudioReader::info() const { return core_->info(); }

Audio AudioReader::read(std::size_t count) {
  return naming(core_->file().name(), [&] { return core_->decode(count); });
}

OpenRecording open_recording(const InputFile& file) {
  return naming(file.name(), [&]() -> OpenRecording {
    const auto plain = std::make_shared<PlainFile>(file);
    CheckedDecoder& decoder = plain->decoder;
    return {decoder.seek(0) ? source_in_place(plain) : spooled_source(decoder),
            decoder.info().format, decoder.info().metadata};
  });
}

DescribedRecording read_recording(const InputFile& file) {
  AudioReader reader(file);
  const AudioInfo& info = reader.info();
  std::vector<std::vector<float>> channels(info.channels);
  // A damaged header may promise anything, so it is believed only as far as the file's size allows.
  constexpr std::uint64_t kSamplesPerByte = 4;
  const std::uint64_t plausible = kSamplesPerByte * file.size() / info.channels;
  naming(file.name(), [&] {
    require_memory(std::min(info.length.value_or(0), plausible) * info.channels * sizeof(float),
                   "the sound");
  });
  for (auto& channel : channels) channel.reserve(std::min(info.length.value_or(0), plausible));
  for (Audio block = reader.read(kReadFrames); block.length() > 0;
       block = reader.read(kReadFrames)) {
    for (std::size_t c = 0; c < info.channels; ++c) {
      channels[c].insert(channels[c].end(), block[c].begin(), block[c].end());
    }
  }
  return {{Audio(info.rate, std::move(channels)), info.format}, info.metadata};
}

Recording read_audio(const std::string& path) { return read_recording(InputFile(path)); }

bool holds_audio(const InputFile& file) {
  try {
    const AudioReader reader(file);
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace partita
