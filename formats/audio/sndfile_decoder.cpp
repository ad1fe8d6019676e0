#include <partita/limits.hpp>

#include "formats/audio/decoder.hpp"
#include "formats/audio/marks.hpp"
#include "formats/audio/speakers.hpp"
#include "formats/audio/tags.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

SampleFormat sample_format(int codec) {
  switch (codec) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
      return SampleFormat::kInt8;
    case SF_FORMAT_PCM_16:
    case SF_FORMAT_ALAC_16:
    case SF_FORMAT_ULAW:
    case SF_FORMAT_ALAW:
      return SampleFormat::kInt16;
    case SF_FORMAT_PCM_24:
    case SF_FORMAT_ALAC_20:
    case SF_FORMAT_ALAC_24:
      return SampleFormat::kInt24;
    case SF_FORMAT_PCM_32:
    case SF_FORMAT_ALAC_32:
      return SampleFormat::kInt32;
    case SF_FORMAT_FLOAT:
      return SampleFormat::kFloat32;
    case SF_FORMAT_DOUBLE:
      return SampleFormat::kFloat64;
    default:
      return SampleFormat::kUnknown;
  }
}

class SndfileDecoder final : public Decoder {
 public:
  SndfileDecoder(const InputFile& file, const Container& container)
      : sound_(container.bytes, SFM_READ, header_), stated_length_(container.stated_length) {
    const int codec = header_.format & SF_FORMAT_SUBMASK;
    if (codec >= SF_FORMAT_MPEG_LAYER_I && codec <= SF_FORMAT_MPEG_LAYER_III) {
      throw Unreadable("libsndfile would guess the length of this MPEG audio", false);
    }
    limits::check_sound(header_.samplerate, header_.channels, stated_length_.value_or(0));
    info_ = {header_.samplerate, static_cast<std::size_t>(header_.channels), sample_format(codec)};
    // A streamed file reports a length near the largest integer. A lossy one's may be inexact.
    constexpr sf_count_t kAbsurd = sf_count_t{1} << 48;
    if (header_.frames >= 0 && header_.frames < kAbsurd && info_.format != SampleFormat::kUnknown) {
      info_.length = header_.frames;
    }
    speakers_ = read_speakers(sound_, header_);
    info_.metadata.channel_mask = speakers_.mask;
    read_strings(sound_, info_.metadata.tags);
    read_tags(file, header_.format, info_.metadata.tags);
    read_marks(sound_, header_, info_.metadata);
  }

  [[nodiscard]] AudioInfo info() const override { return info_; }

  std::size_t read(std::span<float> interleaved) override {
    const sf_count_t frames =
        sf_readf_float(sound_.get(), interleaved.data(),
                       static_cast<sf_count_t>(interleaved.size()) / header_.channels);
    // The next read would clear the error.
    sound_.check();
    delivered_ += frames;
    if (frames == 0 && delivered_ < stated_length_.value_or(0)) {
      throw Unreadable("the audio is cut off: it is shorter than its header says", true);
    }
    speakers_.to_memory_order(interleaved.first(frames * info_.channels));
    return frames;
  }

  bool seek(std::uint64_t frame) override {
    const int codec = header_.format & SF_FORMAT_SUBMASK;
    const int type = header_.format & SF_FORMAT_TYPEMASK;
    // These types pack their samples in blocks, whatever the codec is called.
    const bool packed = type == SF_FORMAT_FLAC || type == SF_FORMAT_SDS || type == SF_FORMAT_PAF;
    if (packed || codec > SF_FORMAT_DOUBLE || !info_.length) return false;
    const auto wanted = static_cast<sf_count_t>(frame);
    return sf_seek(sound_.get(), wanted, SEEK_SET) == wanted;
  }

 private:
  SF_INFO header_{};
  SoundFile sound_;
  AudioInfo info_;
  Speakers speakers_;
  std::optional<std::uint64_t> stated_length_;
  std::uint64_t delivered_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> open_sndfile(const InputFile& file, const Container& container) {
  return std::make_unique<SndfileDecoder>(file, container);
}

}  // namespace partita::formats
