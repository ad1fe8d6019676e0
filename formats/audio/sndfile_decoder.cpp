#include "formats/audio/container.hpp"
#include "formats/audio/decoder.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

SampleFormat sample_format(int code) {
  switch (code & SF_FORMAT_SUBMASK) {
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
  explicit SndfileDecoder(const InputFile& file)
      : file_(Access::content(file), SFM_READ, header_, inspect_container(file)) {}

  [[nodiscard]] AudioInfo info() const override {
    AudioInfo info{header_.samplerate, static_cast<std::size_t>(header_.channels),
                   sample_format(header_.format), std::nullopt};
    // A streamed file reports a length near the largest integer. A lossy one's may be inexact.
    constexpr sf_count_t kAbsurd = sf_count_t{1} << 48;
    if (header_.frames >= 0 && header_.frames < kAbsurd && info.format != SampleFormat::kUnknown) {
      info.length = header_.frames;
    }
    return info;
  }

  std::size_t read(std::span<float> interleaved) override {
    const sf_count_t frames =
        sf_readf_float(file_.get(), interleaved.data(),
                       static_cast<sf_count_t>(interleaved.size()) / header_.channels);
    // The next read would clear the error.
    file_.check();
    return frames;
  }

 private:
  SF_INFO header_{};
  SoundFile file_;
};

}  // namespace

std::unique_ptr<Decoder> open_sndfile(const InputFile& file) {
  return std::make_unique<SndfileDecoder>(file);
}

}  // namespace partita::formats
