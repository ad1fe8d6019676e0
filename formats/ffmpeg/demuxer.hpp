// The packets of one audio stream, from any container that FFmpeg knows.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <partita/metadata.hpp>

#include "formats/audio/container.hpp"

namespace partita::formats::ffmpeg {

template <auto Free>
struct Freeing {
  void operator()(auto* object) const { Free(&object); }
};

template <class T, auto Free>
using Owned = std::unique_ptr<T, Freeing<Free>>;

[[nodiscard]] std::string error_text(int status);

/// It reads through partita's own I/O and has no protocols, so no playlist can open anything else.
class Demuxer {
 public:
  explicit Demuxer(const Container& container)
      : bytes_(container.bytes), to_the_end_(container.needs_ffmpeg) {}

  /// False if the type is unknown. Throws if it is known, and damaged or without audio.
  [[nodiscard]] bool open(const InputFile& file);
  /// False at the end.
  [[nodiscard]] bool read(AVPacket& packet);
  [[nodiscard]] bool is_at_end() const { return at_end_; }

  [[nodiscard]] const AVStream& stream() const { return *stream_; }
  [[nodiscard]] bool is_mp4() const;
  /// Absent where FFmpeg would only guess.
  [[nodiscard]] std::optional<double> stated_seconds() const;
  [[nodiscard]] std::map<std::string, std::string> tags() const;
  /// The length without the codec's delay and padding, by the iTunSMPB tag of an MP4.
  [[nodiscard]] std::optional<double> gapless_seconds() const;
  /// On the file's clock, if it is a video.
  [[nodiscard]] std::optional<double> picture_start() const;
  /// Timed from `start` on the file's clock.
  [[nodiscard]] std::vector<Cue> chapters(double start) const;

  /// The first thing that went wrong, if any.
  [[nodiscard]] const std::string& fault() const { return fault_; }
  void note_fault(std::string_view text);

 private:
  friend class Log;
  static void free_io(AVIOContext** io);
  void open_io();
  void choose_stream(const InputFile& file);
  void read_ahead();

  ByteView bytes_;
  bool to_the_end_;
  std::int64_t position_ = 0;
  Owned<AVIOContext, free_io> io_;
  Owned<AVFormatContext, avformat_close_input> format_;
  Owned<AVPacket, av_packet_free> next_{av_packet_alloc()};
  const AVStream* stream_ = nullptr;
  bool at_end_ = false;
  std::string fault_;
};

/// While it lives, what FFmpeg logs on this thread is not printed, and the errors of this demuxer
/// and codec become its faults. Some damage is reported in no other way.
class Log {
 public:
  Log(Demuxer& demuxer, const AVCodecContext* codec);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log();

 private:
  static void hear(void* source, int level, const char* format, va_list values);

  Demuxer& demuxer_;
  const AVCodecContext* codec_;
};

}  // namespace partita::formats::ffmpeg
