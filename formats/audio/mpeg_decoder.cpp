#include <fmt/format.h>
#include <mpg123.h>
#include <unistd.h>

#include "formats/audio/decoder.hpp"
#include "formats/audio/tags.hpp"
#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

bool starts_with_frame(std::string_view head) {
  if (head.size() < 4) return false;
  const auto byte = [&](int n) { return static_cast<unsigned char>(head[n]); };
  const bool sync = byte(0) == 0xFF && (byte(1) & 0xE0) == 0xE0;
  // Layer 0 is AAC, and FF FE begins UTF-16 text.
  return sync && (byte(1) & 0x06) != 0 && byte(1) != 0xFE;
}

/// Only a Xing or Info frame states the length. Without one, mpg123 would guess.
bool states_length(std::string_view head) {
  constexpr std::size_t kLatestEnd = 48;  // of that name, after the longest side information
  const std::string_view first_frame = head.substr(0, kLatestEnd);
  return first_frame.find("Xing") != std::string_view::npos ||
         first_frame.find("Info") != std::string_view::npos;
}

class MpegDecoder final : public Decoder {
 public:
  MpegDecoder(const InputFile& file, const Descriptor& descriptor, bool has_length)
      : file_(file), handle_(mpg123_new(nullptr, nullptr), mpg123_delete) {
    if (!handle_) throw std::bad_alloc();
    mpg123_param(handle_.get(), MPG123_ADD_FLAGS,
                 MPG123_QUIET | MPG123_GAPLESS | MPG123_FORCE_FLOAT | MPG123_SKIP_ID3V2, 0);
    mpg123_param(handle_.get(), MPG123_RESYNC_LIMIT, -1, 0);  // or a long tag would be an error
    read_tags(file, SF_FORMAT_MPEG, info_.metadata.tags);
    lseek(descriptor.number(), 0, SEEK_SET);
    check(mpg123_open_fd(handle_.get(), descriptor.number()));
    long rate = 0;
    int channels = 0;
    int encoding = 0;
    check(mpg123_getformat(handle_.get(), &rate, &channels, &encoding));
    if (encoding != MPG123_ENC_FLOAT_32) throw Error("this libmpg123 cannot decode to float");
    info_.rate = static_cast<int>(rate);
    info_.channels = channels;
    if (has_length) promised_ = mpg123_length(handle_.get());
  }

  [[nodiscard]] AudioInfo info() const override { return info_; }

  std::size_t read(std::span<float> interleaved) override {
    while (pending_.empty() && !done_) decode_frame();
    const std::size_t count = std::min(pending_.size(), interleaved.size());
    std::copy_n(pending_.begin(), count, interleaved.begin());
    pending_ = pending_.subspan(count);
    return count / info_.channels;
  }

 private:
  void decode_frame() {
    off_t number = 0;
    unsigned char* samples = nullptr;
    std::size_t bytes = 0;
    const int status = mpg123_decode_frame(handle_.get(), &number, &samples, &bytes);
    if (status == MPG123_NEW_FORMAT) return;
    if (status == MPG123_DONE) return finish();
    check(status);
    mpg123_frameinfo frame{};
    mpg123_info(handle_.get(), &frame);
    if (frame.rate != info_.rate || (frame.mode == MPG123_M_MONO) != (info_.channels == 1)) {
      // Damage and tags can pass for a frame of any kind, but hardly for several in a row.
      constexpr int kMostStrays = 3;
      if (++strays_ > kMostStrays) throw Error("the audio's rate or channels change midway");
      return;
    }
    pending_ = {reinterpret_cast<const float*>(samples), bytes / sizeof(float)};
    const off_t place = mpg123_framepos(handle_.get());
    if (frame_end_ > 0 && place > frame_end_ && number == number_ + 1 + strays_) check_gap();
    strays_ = 0;
    frame_end_ = place + frame.framesize;
    number_ = number;
    delivered_ += static_cast<off_t>(pending_.size() / info_.channels);
  }

  /// mpg123 passes over damage in silence. Only where files were joined does a tag lie between.
  void check_gap() const {
    const std::string gap = file_.bytes(frame_end_, 3);
    if (gap == "TAG" || gap == "ID3" || gap == "APE" || gap == "LYR") return;
    file_.remark(Remark::kWarning,
                 fmt::format("it is damaged near {:.0f} s, and sound may be missing there",
                             static_cast<double>(delivered_) / info_.rate));
  }

  void finish() {
    done_ = true;
    // Encoders differ by a frame or two in what they count.
    constexpr off_t kSlack = 2 * 1152;
    if (promised_ - delivered_ > kSlack) {
      throw Error("the audio is cut off: it is shorter than its header says");
    }
    if (promised_ == 0 && starts_with_frame(file_.bytes(frame_end_, 4)))
      file_.remark(Remark::kWarning, "it ends within a frame, so it may be cut off");
  }

  void check(int status) const {
    if (status == MPG123_OK) return;
    throw Error(std::string("the MPEG audio is cut off or damaged: ") +
                (status == MPG123_ERR ? mpg123_strerror(handle_.get()) : "it has no whole frame"));
  }

  const InputFile& file_;
  std::unique_ptr<mpg123_handle, decltype(&mpg123_delete)> handle_;
  AudioInfo info_;
  std::span<const float> pending_;
  off_t promised_ = 0, delivered_ = 0;  ///< samples
  off_t number_ = 0, frame_end_ = 0;    ///< of the last frame
  int strays_ = 0;
  bool done_ = false;
};

}  // namespace

std::unique_ptr<Decoder> open_mpeg(const InputFile& file, const ByteView& bytes) {
  std::string head = bytes.bytes(0, kHeadBytes);
  head.erase(0, head.find_first_not_of('\0'));
  if (!starts_with_frame(head)) return nullptr;
  return std::make_unique<MpegDecoder>(file, *bytes.file, states_length(head));
}

}  // namespace partita::formats
