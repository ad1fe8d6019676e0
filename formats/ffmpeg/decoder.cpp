// Audio that libsndfile cannot read, or reads wrongly. This folder is a module of its own.
#include "formats/audio/decoder.hpp"

#include <fmt/format.h>

#include <cmath>
#include <vector>

#include <partita/limits.hpp>

#include "formats/audio/speakers.hpp"
#include "formats/ffmpeg/demuxer.hpp"

namespace partita::formats::ffmpeg {
namespace {

/// A container's clock may be a millisecond coarse, and may count a codec's delay and padding.
constexpr double kSlackSeconds = 0.1;

SampleFormat format_of(const AVCodecContext& codec) {
  const AVCodecDescriptor* kind = avcodec_descriptor_get(codec.codec_id);
  if (kind == nullptr || (kind->props & AV_CODEC_PROP_LOSSLESS) == 0) return SampleFormat::kUnknown;
  if (codec.codec_id == AV_CODEC_ID_DTS) {  // which is lossless in one profile only
    const char* profile = avcodec_profile_name(codec.codec_id, codec.profile);
    if (profile == nullptr || !std::string_view(profile).starts_with("DTS-HD MA"))
      return SampleFormat::kUnknown;
  }
  switch (av_get_packed_sample_fmt(codec.sample_fmt)) {
    case AV_SAMPLE_FMT_U8:
      return SampleFormat::kInt8;
    case AV_SAMPLE_FMT_S16:
      return SampleFormat::kInt16;
    case AV_SAMPLE_FMT_S32:
      return codec.bits_per_raw_sample > 0 && codec.bits_per_raw_sample <= 24
                 ? SampleFormat::kInt24
                 : SampleFormat::kInt32;
    case AV_SAMPLE_FMT_FLT:
      return SampleFormat::kFloat32;
    default:
      return SampleFormat::kFloat64;
  }
}

template <class T>
void interleave(const AVFrame& frame, double zero, double full_scale, std::vector<float>& samples) {
  const auto channels = static_cast<std::size_t>(frame.ch_layout.nb_channels);
  const bool planar = av_sample_fmt_is_planar(static_cast<AVSampleFormat>(frame.format)) != 0;
  samples.resize(channels * frame.nb_samples);
  for (std::size_t c = 0; c < channels; ++c) {
    const T* from = reinterpret_cast<const T*>(frame.extended_data[planar ? c : 0]);
    for (std::size_t n = 0, at = c; at < samples.size(); ++n, at += channels)
      samples[at] = (from[planar ? n : at] - zero) / full_scale;
  }
}

void interleave(const AVFrame& frame, std::vector<float>& samples) {
  switch (av_get_packed_sample_fmt(static_cast<AVSampleFormat>(frame.format))) {
    case AV_SAMPLE_FMT_U8:
      return interleave<std::uint8_t>(frame, 0x1p7, 0x1p7, samples);
    case AV_SAMPLE_FMT_S16:
      return interleave<std::int16_t>(frame, 0, 0x1p15, samples);
    case AV_SAMPLE_FMT_S32:
      return interleave<std::int32_t>(frame, 0, 0x1p31, samples);
    case AV_SAMPLE_FMT_S64:
      return interleave<std::int64_t>(frame, 0, 0x1p63, samples);
    case AV_SAMPLE_FMT_FLT:
      return interleave<float>(frame, 0, 1, samples);
    default:
      return interleave<double>(frame, 0, 1, samples);
  }
}

/// FFmpeg hides damage where it can, so this keeps account of every sign of it: faults, gaps in the
/// clock, and a length short of the header's. Two signs are an error, and one a warning.
class FfmpegDecoder final : public Decoder {
 public:
  FfmpegDecoder(const InputFile& file, std::unique_ptr<Demuxer> demuxer, const Container& container,
                bool suspect)
      : file_(file), demuxer_(std::move(demuxer)), suspect_(suspect) {
    const AVStream& stream = demuxer_->stream();
    const AVCodec* kind = avcodec_find_decoder(stream.codecpar->codec_id);
    codec_.reset(avcodec_alloc_context3(kind));
    if (!codec_ || !frame_ || !packet_) throw std::bad_alloc();
    avcodec_parameters_to_context(codec_.get(), stream.codecpar);
    codec_->pkt_timebase = stream.time_base;  // without it, a codec's delay is left in
    codec_->err_recognition = AV_EF_CRCCHECK | AV_EF_EXPLODE;
    if (kind == nullptr || avcodec_open2(codec_.get(), kind, nullptr) < 0) {
      throw Error(fmt::format("FFmpeg cannot decode this {} audio",
                              avcodec_get_name(stream.codecpar->codec_id)));
    }
    gapless_seconds_ = demuxer_->gapless_seconds();
    stated_seconds_ = gapless_seconds_ ? gapless_seconds_ : demuxer_->stated_seconds();
    // Only a frame tells the true rate and channels of some codecs.
    decode_frame();
    if (info_.rate == 0) describe(codec_->sample_rate, codec_->ch_layout);
    if (container.stated_length) stated_samples_ = container.stated_length;
    if (stated_samples_) stated_seconds_ = static_cast<double>(*stated_samples_) / info_.rate;
  }

  [[nodiscard]] AudioInfo info() const override { return info_; }

  std::size_t read(std::span<float> interleaved) override {
    while (taken_ == samples_.size() && !done_) decode_frame();
    const std::size_t count = std::min(samples_.size() - taken_, interleaved.size());
    std::copy_n(samples_.begin() + static_cast<std::ptrdiff_t>(taken_), count, interleaved.begin());
    taken_ += count;
    if (count == 0) judge();
    return count / info_.channels;
  }

 private:
  [[nodiscard]] double seconds() const { return static_cast<double>(delivered_) / info_.rate; }

  void describe(int rate, const AVChannelLayout& layout) {
    limits::check_sound(rate, layout.nb_channels, 0);
    info_ = {rate, static_cast<std::size_t>(layout.nb_channels), format_of(*codec_)};
    info_.metadata.tags = demuxer_->tags();
    if (layout.order == AV_CHANNEL_ORDER_NATIVE)
      info_.metadata.channel_mask = telling_mask(layout.u.mask, info_.channels);
  }

  /// partita's times count from the first sample, which lies at `start` on the file's clock.
  void place_start(double start) {
    constexpr double kLeastOffset = 0.04;  // s: a frame of film, and more than most codecs' delays
    if (const double offset = start - demuxer_->picture_start().value_or(start);
        std::abs(offset) > kLeastOffset) {
      file_.remark(
          Remark::kNotice,
          fmt::format(
              "its sound starts {:.3f} s {} its picture, and times count from the sound's start",
              std::abs(offset), offset > 0 ? "after" : "before"));
    }
    info_.metadata.cues = demuxer_->chapters(start);
  }

  void decode_frame() {
    const Log log(*demuxer_, codec_.get());
    for (;;) {
      int status = avcodec_receive_frame(codec_.get(), frame_.get());
      if (status >= 0) return take_frame();
      done_ = status == AVERROR_EOF || draining_;
      if (done_) return;
      if (status == AVERROR(EAGAIN)) {
        draining_ = !demuxer_->read(*packet_);
        status = avcodec_send_packet(codec_.get(), draining_ ? nullptr : packet_.get());
      }
      if (status >= 0) continue;
      demuxer_->note_fault(error_text(status));
      // A cut may leave a first frame without what it builds on, and a tag may follow the last.
      failed_inside_ = delivered_ > 0;
    }
  }

  void take_frame() {
    if (info_.rate == 0) {
      describe(frame_->sample_rate, frame_->ch_layout);
      if (frame_->pts != AV_NOPTS_VALUE)
        place_start(static_cast<double>(frame_->pts) * av_q2d(codec_->pkt_timebase));
    }
    if (frame_->sample_rate != info_.rate ||
        std::cmp_not_equal(frame_->ch_layout.nb_channels, info_.channels)) {
      throw Error("the audio's rate or channels change midway");
    }
    if (failed_inside_ || frame_->decode_error_flags != 0) {
      throw Error(fmt::format("the audio is damaged near {:.1f} s", seconds()));
    }
    if (frame_->pts != AV_NOPTS_VALUE) {
      const double time = static_cast<double>(frame_->pts) * av_q2d(codec_->pkt_timebase);
      const double length = static_cast<double>(frame_->nb_samples) / info_.rate;
      // A lost frame is a gap of about its length. A clock's jitter is far less.
      constexpr double kLeastGapSeconds = 0.01;
      if (delivered_ > 0 && time - due_ > std::max(kLeastGapSeconds, 0.9 * length) && !gap_)
        gap_ = seconds();
      due_ = time + length;
    }
    interleave(*frame_, samples_);
    taken_ = 0;
    drop_padding();
    delivered_ += samples_.size() / info_.channels;
  }

  /// MP4 states where the sound ends within its last frames, and FFmpeg leaves that to its caller.
  void drop_padding() {
    if (!demuxer_->is_mp4() || !stated_seconds_) return;
    const double left = std::round(*stated_seconds_ * info_.rate) - static_cast<double>(delivered_);
    if (left < frame_->nb_samples && (gapless_seconds_ || (left > 0 && demuxer_->is_at_end())))
      samples_.resize(static_cast<std::size_t>(std::max(left, 0.0)) * info_.channels);
  }

  void judge() const {
    const std::string& fault = demuxer_->fault();
    const bool is_short = stated_samples_ ? delivered_ < *stated_samples_
                                          : seconds() + kSlackSeconds < stated_seconds_.value_or(0);
    const std::string loss =
        gap_       ? fmt::format("it has a gap at {:.1f} s", *gap_)
        : is_short ? fmt::format("it holds {:.3f} of the {:.3f} s that its header states",
                                 seconds(), stated_seconds_.value_or(0))
                   : "";
    if ((!loss.empty() || delivered_ == 0) && (!fault.empty() || (suspect_ && !is_short))) {
      throw Error("the audio is cut off or damaged: " + (loss.empty() ? "it has no sound" : loss));
    }
    if (!loss.empty()) return file_.remark(Remark::kWarning, loss + "; it was trimmed or cut off");
    if (stated_samples_ == delivered_) return;
    if (!fault.empty() || suspect_) {
      file_.remark(Remark::kWarning,
                   "it was trimmed or joined, or is damaged, so sound may be missing" +
                       (fault.empty() ? "" : ": " + fault));
    }
  }

  const InputFile& file_;
  std::unique_ptr<Demuxer> demuxer_;
  Owned<AVCodecContext, avcodec_free_context> codec_;
  Owned<AVFrame, av_frame_free> frame_{av_frame_alloc()};
  Owned<AVPacket, av_packet_free> packet_{av_packet_alloc()};
  AudioInfo info_;
  std::vector<float> samples_;  ///< of the last frame
  std::size_t taken_ = 0;
  std::uint64_t delivered_ = 0;
  std::optional<std::uint64_t> stated_samples_;
  std::optional<double> stated_seconds_, gapless_seconds_, gap_;
  double due_ = 0;  ///< s on the stream's clock, for the next frame
  bool suspect_, failed_inside_ = false, draining_ = false, done_ = false;
};

}  // namespace
}  // namespace partita::formats::ffmpeg

partita::formats::Decoder* partita_open_ffmpeg(const partita::InputFile& file,
                                               const partita::formats::Container& container,
                                               bool suspect) {
  using namespace partita::formats::ffmpeg;
  auto demuxer = std::make_unique<Demuxer>(container);
  if (!demuxer->open(file)) return nullptr;
  return new FfmpegDecoder(file, std::move(demuxer), container, suspect);
}
