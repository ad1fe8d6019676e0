#include <partita/audio_file.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include <partita/interruption.hpp>

#include "formats/audio/description.hpp"
#include "formats/audio/ogg_serial.hpp"
#include "formats/audio/opus_end.hpp"
#include "formats/audio/types.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/rows.hpp"

#include "formats/io/access.hpp"
#include "formats/io/kept_metadata.hpp"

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
  [[nodiscard]] double safe_gain() const;
  WrittenLevel commit(double gain);

  [[nodiscard]] OutputFile& file() const { return file_; }

 private:
  void resample_to(int rate);
  void accept(const Audio& block);
  void encode(std::span<float> interleaved);
  void encode_spool();
  void close();

  OutputFile& file_;
  AudioEncoding encoding_;
  SF_INFO header_{};
  int integer_bits_ = 0;  ///< 0 for float and lossy formats
  std::optional<SoundFile> sound_;
  std::optional<Description> description_;
  std::unique_ptr<dsp::Resampler> resampler_;
  Descriptor spool_;                          ///< holds the samples while their gain is unknown
  std::uint64_t received_ = 0, encoded_ = 0;  ///< frames
  float peak_ = 0;
  WrittenLevel level_;
  std::vector<float> interleaved_;
  std::vector<int> integers_;
};

AudioWriter::Core::Core(OutputFile& file, AudioEncoding encoding)
    : file_(file), encoding_(std::move(encoding)) {
  if (encoding_.type.empty()) encoding_.type = file.extension();
  if (encoding_.type.empty()) encoding_.type = "wav";
  limits::check_sound(encoding_.rate, encoding_.channels, encoding_.length);
  Metadata& metadata = encoding_.metadata;
  validate_metadata(metadata);
  metadata.channel_mask = telling_mask(metadata.channel_mask, encoding_.channels);
  const int code = sndfile_format(encoding_);
  header_ = {0, rate_for(code, encoding_.rate), static_cast<int>(encoding_.channels), code, 0, 0};
  if (header_.samplerate != encoding_.rate) resample_to(header_.samplerate);
  SF_INFO scratch = header_;
  SoundFile& sound = sound_.emplace(ByteView{&Access::draft(file)}, SFM_WRITE, scratch);
  // The PEAK chunk holds a time stamp. RF64 has none until this very call adds it.
  if ((code & SF_FORMAT_TYPEMASK) != SF_FORMAT_RF64) {
    sf_command(sound.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
  }
  header_.frames = static_cast<sf_count_t>(encoding_.length) * header_.samplerate / encoding_.rate;
  description_.emplace(sound, header_, kept_metadata(file, std::move(metadata)));
  // FLAC and MP3 write no header until they are given samples. Ogg would write its own twice.
  if (encoding_.length == 0 && (code & SF_FORMAT_TYPEMASK) != SF_FORMAT_OGG) {
    sf_command(sound.get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);
  }
  integer_bits_ = integer_bits(code);
  if (encoding_.await_gain || (!is_float(code) && !encoding_.clip)) spool_ = Descriptor::scratch();
}

void AudioWriter::Core::resample_to(int rate) {
  const double speed = static_cast<double>(encoding_.rate) / rate;
  resampler_ = dsp::Resampler::at_speed(speed, rate, encoding_.channels,
                                        std::llround(static_cast<double>(encoding_.length) / speed),
                                        [this](const Audio& block) { accept(block); });
}

void AudioWriter::Core::write(const Audio& block) {
  if (block.length() == 0) return;
  if (block.channels() != encoding_.channels) {
    throw Error("a block has the wrong number of channels");
  }
  for (std::size_t c = 0; c < block.channels(); ++c) {
    const float peak = peak_of(block[c]);
    if (!std::isfinite(peak)) {
      throw Error(fmt::format("the sound to write is not finite near {:.3f} s",
                              static_cast<double>(received_) / encoding_.rate));
    }
    peak_ = std::max(peak_, peak);
  }
  received_ += block.length();
  resampler_ ? resampler_->push(block) : accept(block);
}

void AudioWriter::Core::accept(const Audio& block) {
  const std::size_t channels = encoding_.channels;
  for (std::size_t first = 0; first < block.length(); first += kWriteFrames) {
    const std::size_t count = std::min(kWriteFrames, block.length() - first);
    interleaved_.resize(count * channels);
    for (std::size_t c = 0; c < channels; ++c) {
      const auto samples = block[c].subspan(first, count);
      for (std::size_t n = 0; n < count; ++n) interleaved_[n * channels + c] = samples[n];
    }
    if (!spool_.is_open()) {
      encode(interleaved_);
      continue;
    }
    naming("its temporary copy", [&] {
      spool_.write({reinterpret_cast<const char*>(interleaved_.data()),
                    interleaved_.size() * sizeof(float)});
    });
  }
}

void AudioWriter::Core::encode(std::span<float> interleaved) {
  description_->arrange(interleaved);
  if (encoding_.clip) {
    const double limit = kHarmlessPeak / level_.gain;
    level_.clipped_samples +=
        std::ranges::count_if(interleaved, [=](float x) { return std::abs(x) > limit; });
  }
  const auto count = static_cast<sf_count_t>(interleaved.size());
  sf_count_t taken = 0;
  if (integer_bits_ == 0) {
    const float limit = encoding_.clip ? 1 : HUGE_VALF;
    for (float& x : interleaved) x = std::clamp(x * static_cast<float>(level_.gain), -limit, limit);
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
    taken = sf_write_int(sound_->get(), integers_.data(), count);
  }
  sound_->check();
  if (taken != count) throw Error("the encoder did not take every sample");
  encoded_ += interleaved.size() / encoding_.channels;
}

void AudioWriter::Core::encode_spool() {
  interleaved_.resize(kWriteFrames * encoding_.channels);
  const std::size_t block_bytes = interleaved_.size() * sizeof(float);
  std::uint64_t offset = 0;
  while (const std::size_t bytes = spool_.read_at(offset, interleaved_.data(), block_bytes)) {
    check_interruption();
    encode(std::span(interleaved_).first(bytes / sizeof(float)));
    offset += bytes;
  }
}

void AudioWriter::Core::close() {
  const bool is_opus = (header_.format & SF_FORMAT_SUBMASK) == SF_FORMAT_OPUS;
  const std::size_t padding = is_opus ? opus_padding(encoded_, header_.samplerate) : 0;
  if (padding > 0) {
    interleaved_.assign(padding * encoding_.channels, 0);
    encode(interleaved_);
  }
  sound_->close();
  if (padding > 0) hide_opus_padding(Access::draft(file_), padding, header_.samplerate);
  if ((header_.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_OGG)
    settle_ogg_serial(Access::draft(file_));
}

double AudioWriter::Core::safe_gain() const {
  if (peak_ <= kHarmlessPeak || encoding_.clip || is_float(header_.format)) return 1;
  return (integer_bits_ == 0 ? 1 : 1 - std::ldexp(1.0, 1 - integer_bits_)) / peak_;
}

WrittenLevel AudioWriter::Core::commit(double gain) {
  if (received_ != encoding_.length) {
    throw Error(fmt::format("{} samples came where {} were due", received_, encoding_.length));
  }
  if (!(gain >= 0) || (gain < 1 && !encoding_.await_gain)) {
    throw UsageError("a gain cannot be negative, and needs AudioEncoding::await_gain");
  }
  if (resampler_) {
    if (resampler_->input_length() > received_)
      resampler_->push(
          Audio(encoding_.rate, encoding_.channels, resampler_->input_length() - received_));
    file_.remark(Remark::kNotice,
                 fmt::format("{} cannot hold {} Hz, so the sound is resampled to {} Hz",
                             encoding_.type, encoding_.rate, header_.samplerate));
  }
  level_.gain = std::min(gain, safe_gain());
  if (spool_.is_open()) encode_spool();
  close();
  description_->finish(file_);
  return level_;
}

AudioWriter::AudioWriter(OutputFile& file, AudioEncoding encoding)
    : core_(
          naming(file.name(), [&] { return std::make_unique<Core>(file, std::move(encoding)); })) {}

AudioWriter::~AudioWriter() = default;

void AudioWriter::write(const Audio& block) {
  naming(core_->file().name(), [&] { core_->write(block); });
}

double AudioWriter::safe_gain() const { return core_->safe_gain(); }

WrittenLevel AudioWriter::commit(double gain) {
  const WrittenLevel level = naming(core_->file().name(), [&] { return core_->commit(gain); });
  core_->file().commit();
  return level;
}

double write_audio(const std::string& path, const Audio& audio, SampleFormat format) {
  OutputFile file(path);
  AudioWriter writer(file, {audio.rate(), audio.channels(), audio.length(), format});
  writer.write(audio);
  return writer.commit().gain;
}

}  // namespace partita
