#include "formats/ffmpeg/demuxer.hpp"

#include <fmt/format.h>

#include <array>
#include <mutex>
#include <sstream>

#include <partita/limits.hpp>
#include <partita/text.hpp>

namespace partita::formats::ffmpeg {
namespace {

thread_local const Log* current_log = nullptr;

using Line = std::array<char, 256>;

}  // namespace

std::string error_text(int status) {
  Line line{};
  av_strerror(status, line.data(), line.size());
  return line.data();
}

Log::Log(Demuxer& demuxer, const AVCodecContext* codec) : demuxer_(demuxer), codec_(codec) {
  static std::once_flag once;
  std::call_once(once, [] { av_log_set_callback(hear); });
  current_log = this;
}

Log::~Log() { current_log = nullptr; }

void Log::hear(void* source, int level, const char* format, va_list values) {
  const Log* log = current_log;
  if (log == nullptr) return av_log_default_callback(source, level, format, values);
  if (level > AV_LOG_ERROR || source == nullptr) return;
  if (source != log->codec_ && source != log->demuxer_.format_.get()) return;
  Line line{};
  std::vsnprintf(line.data(), line.size(), format, values);
  const std::string_view said = line.data();
  log->demuxer_.note_fault(said.substr(0, said.find('\n')));
}

void Demuxer::note_fault(std::string_view text) {
  if (fault_.empty()) fault_ = text;
}

void Demuxer::free_io(AVIOContext** io) {
  av_freep(static_cast<void*>(&(*io)->buffer));
  avio_context_free(io);
}

void Demuxer::open_io() {
  const auto read = [](void* user, std::uint8_t* data, int wanted) {
    auto& self = *static_cast<Demuxer*>(user);
    try {
      const auto count = static_cast<int>(
          self.bytes_.read(self.position_, std::span(reinterpret_cast<char*>(data), wanted)));
      self.position_ += count;
      return count > 0 ? count : AVERROR_EOF;
    } catch (const Error&) {
      return AVERROR(EIO);
    }
  };
  const auto seek = [](void* user, std::int64_t offset, int whence) {
    auto& self = *static_cast<Demuxer*>(user);
    if (whence == AVSEEK_SIZE) return static_cast<std::int64_t>(self.bytes_.size);
    return self.bytes_.seek(self.position_, offset, whence & ~AVSEEK_FORCE);
  };
  auto* buffer = static_cast<unsigned char*>(av_malloc(kBytesAtOnce));
  if (buffer != nullptr)
    io_.reset(avio_alloc_context(buffer, kBytesAtOnce, 0, this, read, nullptr, seek));
  if (!io_ || !next_) throw std::bad_alloc();
}

bool Demuxer::open(const InputFile& file) {
  const Log log(*this, nullptr);
  open_io();
  const AVInputFormat* type = nullptr;
  // A lower score is FFmpeg's word for a guess, which almost any bytes can get.
  if (av_probe_input_buffer2(io_.get(), &type, "", nullptr, 0, 0) < AVPROBE_SCORE_RETRY)
    return false;
  AVFormatContext* format = avformat_alloc_context();
  if (format == nullptr) throw std::bad_alloc();
  format->pb = io_.get();
  format->io_open = [](AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**) {
    return AVERROR(EPERM);
  };
  AVDictionary* options = nullptr;
  av_dict_set(&options, "protocol_whitelist", "none", 0);
  if (to_the_end_) av_dict_set(&options, "ignore_length", "1", 0);
  int status = avformat_open_input(&format, "", type, &options);
  av_dict_free(&options);
  format_.reset(format);
  if (status >= 0) status = avformat_find_stream_info(format, nullptr);
  if (status < 0) {
    throw Error(fmt::format("this {} file is cut off or damaged, or only refers to other files",
                            type->long_name != nullptr ? type->long_name : type->name));
  }
  choose_stream(file);
  read_ahead();
  return true;
}

void Demuxer::choose_stream(const InputFile& file) {
  const int best = av_find_best_stream(format_.get(), AVMEDIA_TYPE_AUDIO, -1, -1, nullptr, 0);
  if (best < 0) throw Error(fmt::format("this is not audio, but {}", format_->iformat->name));
  stream_ = format_->streams[best];
  int tracks = 0;
  for (AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
    if (stream != stream_) stream->discard = AVDISCARD_ALL;
    tracks += stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO ? 1 : 0;
    if ((stream->disposition & AV_DISPOSITION_ATTACHED_PIC) != 0)
      file.remark(Remark::kNotice, "its picture is left out");
  }
  if (tracks > 1) {
    file.remark(Remark::kWarning,
                fmt::format("it has {} audio tracks, and only stream {} is read", tracks, best));
  }
}

void Demuxer::read_ahead() {
  int status = 0;
  do {
    av_packet_unref(next_.get());
    status = av_read_frame(format_.get(), next_.get());
  } while (status >= 0 && (next_->stream_index != stream_->index || next_->size == 0));
  at_end_ = status < 0;
  if (at_end_ && status != AVERROR_EOF) note_fault(error_text(status));
}

bool Demuxer::read(AVPacket& packet) {
  if (at_end_) return false;
  av_packet_unref(&packet);
  av_packet_move_ref(&packet, next_.get());
  // Read to the end, plain samples always stop short of a whole packet.
  if ((packet.flags & AV_PKT_FLAG_CORRUPT) != 0 && !to_the_end_) note_fault("a packet is broken");
  read_ahead();
  return true;
}

bool Demuxer::is_mp4() const { return format_->iformat == av_find_input_format("mp4"); }

std::optional<double> Demuxer::stated_seconds() const {
  if (format_->duration_estimation_method == AVFMT_DURATION_FROM_BITRATE) return std::nullopt;
  if (stream_->duration > 0)
    return static_cast<double>(stream_->duration) * av_q2d(stream_->time_base);
  // The whole file's may be that of its pictures.
  if (format_->duration <= 0 || format_->nb_streams > 1) return std::nullopt;
  return static_cast<double>(format_->duration) / AV_TIME_BASE;
}

std::optional<double> Demuxer::gapless_seconds() const {
  const AVDictionaryEntry* tag = av_dict_get(format_->metadata, "iTunSMPB", nullptr, 0);
  if (tag == nullptr || !is_mp4()) return std::nullopt;
  std::istringstream fields(tag->value);
  std::int64_t unused = 0, delay = 0, padding = 0, length = 0;
  if (!(fields >> std::hex >> unused >> delay >> padding >> length) || length <= 0)
    return std::nullopt;
  // Programs that trim or join files copy the tag as it was.
  constexpr std::int64_t kMostExtra = 8192;  // samples of delay and padding
  if (length > stream_->duration || stream_->duration - length > kMostExtra) return std::nullopt;
  return static_cast<double>(length) * av_q2d(stream_->time_base);
}

std::optional<double> Demuxer::picture_start() const {
  for (const AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
        stream->start_time != AV_NOPTS_VALUE &&
        (stream->disposition & AV_DISPOSITION_ATTACHED_PIC) == 0)
      return static_cast<double>(stream->start_time) * av_q2d(stream->time_base);
  }
  return std::nullopt;
}

std::vector<Cue> Demuxer::chapters(double start) const {
  std::vector<Cue> cues;
  for (const AVChapter* chapter : std::span(format_->chapters, format_->nb_chapters)) {
    const AVDictionaryEntry* title = av_dict_get(chapter->metadata, "title", nullptr, 0);
    const double time = static_cast<double>(chapter->start) * av_q2d(chapter->time_base) - start;
    if (time < stated_seconds().value_or(limits::kMaxSeconds))
      cues.push_back({std::max(time, 0.0), 0, title != nullptr ? title->value : ""});
  }
  return cues;
}

std::map<std::string, std::string> Demuxer::tags() const {
  static const std::map<std::string, std::string> kVorbisNames{
      {"album_artist", "albumartist"}, {"track", "tracknumber"}, {"disc", "discnumber"}};
  std::map<std::string, std::string> tags;
  for (const AVDictionary* list : {stream_->metadata, format_->metadata}) {
    const AVDictionaryEntry* tag = nullptr;
    while ((tag = av_dict_get(list, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr) {
      const std::string name = text::lower_case(tag->key);
      tags[kVorbisNames.contains(name) ? kVorbisNames.at(name) : name] = tag->value;
    }
  }
  return tags;
}

}  // namespace partita::formats::ffmpeg
