#include <partita/audio_file.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "formats/audio/sound_file.hpp"
#include "formats/audio/types.hpp"
#include "libmodel/model/limits.hpp"

#include "formats/io/access.hpp"

namespace partita {
namespace {

using namespace formats;

// Larger writes crash the Vorbis encoder.
constexpr std::size_t kWriteFrames = 4096;
// Rounding takes a full-scale source this far over, which is no reason to change its level.
constexpr float kHarmlessPeak = 1.0001F;

/// NaN or infinite if any sample is: as integers, their magnitudes lie above all others.
float peak_of(std::span<const float> samples) {
  std::int32_t peak = 0;
  for (const float x : samples) peak = std::max(peak, std::bit_cast<std::int32_t>(x) & 0x7FFFFFFF);
  return std::bit_cast<float>(peak);
}

}  // namespace

class AudioWriter::Core {
 public:
  Core(OutputFile& file, AudioEncoding encoding);
  void write(const Audio& block);
  WrittenLevel commit();

 private:
  void accept(std::span<float> interleaved);
  void encode(std::span<const float> interleaved);
  void encode_spool();

  OutputFile& file_;
  AudioEncoding encoding_;
  int integer_bits_ = 0;  ///< 0 for float and lossy formats
  std::unique_ptr<SoundFile> sound_;
  Descriptor spool_;  ///< holds the samples while their peak is unknown
  std::uint64_t written_ = 0;
  float peak_ = 0;
  WrittenLevel level_;
  std::vector<float> interleaved_;
  std::vector<int> integers_;
};

AudioWriter::Core::Core(OutputFile& file, AudioEncoding encoding)
    : file_(file), encoding_(std::move(encoding)) {
  if (encoding_.type.empty()) encoding_.type = file.extension();
  if (encoding_.type.empty()) encoding_.type = "wav";
  naming(file.name(), [&] {
    limits::check_sound(encoding_.rate, encoding_.channels, encoding_.length);
    const int code = sndfile_format(encoding_);
    SF_INFO info{0, encoding_.rate, static_cast<int>(encoding_.channels), code, 0, 0};
    sound_ = std::make_unique<SoundFile>(Access::draft(file), SFM_WRITE, info);
    // The PEAK chunk holds a time stamp. RF64 has none until this very call adds it.
    if ((code & SF_FORMAT_TYPEMASK) != SF_FORMAT_RF64) {
      sf_command(sound_->get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
    }
    // FLAC and MP3 write no header until they are given samples. Ogg would write its own twice.
    if (encoding_.length == 0 && (code & SF_FORMAT_TYPEMASK) != SF_FORMAT_OGG) {
      sf_command(sound_->get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);
    }
    integer_bits_ = integer_bits(code);
    if (integer_bits_ != 0 && !encoding_.clip) spool_ = Descriptor::scratch();
  });
}

void AudioWriter::Core::write(const Audio& block) {
  const std::size_t channels = encoding_.channels;
  naming(file_.name(), [&] {
    if (block.length() > 0 && block.channels() != channels) {
      throw Error("a block has the wrong number of channels");
    }
    for (std::size_t first = 0; first < block.length(); first += kWriteFrames) {
      const std::size_t count = std::min(kWriteFrames, block.length() - first);
      interleaved_.resize(count * channels);
      for (std::size_t c = 0; c < channels; ++c) {
        const auto samples = block[c].subspan(first, count);
        for (std::size_t n = 0; n < count; ++n) interleaved_[n * channels + c] = samples[n];
      }
      accept(interleaved_);
      written_ += count;
    }
  });
}

void AudioWriter::Core::accept(std::span<float> interleaved) {
  const float peak = peak_of(interleaved);
  if (!std::isfinite(peak)) {
    throw Error(fmt::format("the sound to write is not finite near {:.3f} s",
                            static_cast<double>(written_) / encoding_.rate));
  }
  peak_ = std::max(peak_, peak);
  if (!spool_.is_open()) return encode(interleaved);
  naming("its temporary copy", [&] {
    spool_.write_at(written_ * encoding_.channels * sizeof(float), interleaved.data(),
                    interleaved.size_bytes());
  });
}

void AudioWriter::Core::encode(std::span<const float> interleaved) {
  const auto count = static_cast<sf_count_t>(interleaved.size());
  sf_count_t taken = 0;
  if (integer_bits_ == 0) {
    taken = sf_write_float(sound_->get(), interleaved.data(), count);
  } else {
    // libsndfile's own conversion wraps around, or with clipping on rounds down.
    const double full_scale = std::ldexp(1.0, integer_bits_ - 1);
    const double scale = level_.gain * full_scale;
    const double step = std::ldexp(1.0, 32 - integer_bits_);
    // Adding and taking away this number rounds, in a loop that vectorises.
    constexpr double kRounder = 0x1.8p52;
    integers_.resize(interleaved.size());
    std::transform(interleaved.begin(), interleaved.end(), integers_.begin(), [=](float x) {
      const double held = std::min(std::max(x * scale, -full_scale), full_scale - 1);
      return static_cast<int>((held + kRounder - kRounder) * step);
    });
    if (encoding_.clip) {
      level_.clipped_samples += std::count_if(interleaved.begin(), interleaved.end(),
                                              [](float x) { return std::abs(x) > kHarmlessPeak; });
    }
    taken = sf_write_int(sound_->get(), integers_.data(), count);
  }
  sound_->check();
  if (taken != count) throw Error("the encoder did not take every sample");
}

void AudioWriter::Core::encode_spool() {
  if (peak_ > kHarmlessPeak) level_.gain = (1 - std::ldexp(1.0, 1 - integer_bits_)) / peak_;
  interleaved_.resize(kWriteFrames * encoding_.channels);
  const std::size_t block_bytes = interleaved_.size() * sizeof(float);
  std::uint64_t offset = 0;
  while (const std::size_t bytes = spool_.read_at(offset, interleaved_.data(), block_bytes)) {
    encode(std::span(interleaved_).first(bytes / sizeof(float)));
    offset += bytes;
  }
}

WrittenLevel AudioWriter::Core::commit() {
  naming(file_.name(), [&] {
    if (written_ != encoding_.length) {
      throw Error(fmt::format("{} samples came where {} were due", written_, encoding_.length));
    }
    if (spool_.is_open()) encode_spool();
    sound_->close();
  });
  file_.commit();
  return level_;
}

AudioWriter::AudioWriter(OutputFile& file, AudioEncoding encoding)
    : core_(std::make_unique<Core>(file, std::move(encoding))) {}

AudioWriter::~AudioWriter() = default;

void AudioWriter::write(const Audio& block) { core_->write(block); }

WrittenLevel AudioWriter::commit() { return core_->commit(); }

double write_audio(const std::string& path, const Audio& audio, SampleFormat format) {
  OutputFile file(path);
  AudioWriter writer(file, {audio.rate(), audio.channels(), audio.length(), format});
  writer.write(audio);
  return writer.commit().gain;
}

}  // namespace partita
