#include <mpg123.h>
#include <unistd.h>

#include "formats/audio/decoder.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

/// The first bytes after any ID3 tags and their padding.
std::string head_after_tags(const InputFile& file) {
  constexpr std::size_t kTagHeader = 10;
  constexpr std::size_t kHead = 4096;
  std::uint64_t place = 0;
  std::string head = file.bytes(0, kHead);
  while (head.starts_with("ID3") && head.size() >= kTagHeader) {
    std::uint64_t size = 0;
    for (std::size_t n = 6; n < kTagHeader; ++n) size = size << 7 | (head[n] & 0x7F);
    const bool has_footer = (head[5] & 0x10) != 0;
    place += size + (has_footer ? 2 : 1) * kTagHeader;
    head = file.bytes(place, kHead);
  }
  return place == 0 ? head : head.erase(0, head.find_first_not_of('\0'));
}

bool starts_with_frame(std::string_view head) {
  if (head.size() < 4) return false;
  const auto byte = [&](int n) { return static_cast<unsigned char>(head[n]); };
  const bool sync = byte(0) == 0xFF && (byte(1) & 0xE0) == 0xE0;
  // Layer 0 is AAC, and FF FE begins UTF-16 text.
  return sync && (byte(1) & 0x06) != 0 && byte(1) != 0xFE;
}

/// Only a Xing or Info frame states the length. Without one, mpg123 would guess.
bool states_length(std::string_view head) {
  const std::string_view first_frame = head.substr(0, 48);
  return first_frame.find("Xing") != std::string_view::npos ||
         first_frame.find("Info") != std::string_view::npos;
}

class MpegDecoder final : public Decoder {
 public:
  MpegDecoder(const InputFile& file, bool has_length)
      : handle_(mpg123_new(nullptr, nullptr), mpg123_delete) {
    if (!handle_) throw std::bad_alloc();
    mpg123_param(handle_.get(), MPG123_ADD_FLAGS,
                 MPG123_QUIET | MPG123_GAPLESS | MPG123_FORCE_FLOAT | MPG123_SKIP_ID3V2, 0);
    lseek(Access::content(file).number(), 0, SEEK_SET);
    check(mpg123_open_fd(handle_.get(), Access::content(file).number()));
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
    std::size_t bytes = 0;
    const int status =
        mpg123_read(handle_.get(), interleaved.data(), interleaved.size_bytes(), &bytes);
    if (status == MPG123_NEW_FORMAT) throw Error("the audio's rate or channels change midway");
    if (status != MPG123_DONE) check(status);
    const std::size_t frames = bytes / (sizeof(float) * info_.channels);
    promised_ -= static_cast<off_t>(frames);
    // Encoders differ by a frame or two in what they count.
    constexpr off_t kSlack = 2 * 1152;
    if (frames == 0 && promised_ > kSlack) {
      throw Error("the audio is cut off: it is shorter than its header says");
    }
    return frames;
  }

 private:
  void check(int status) const {
    if (status == MPG123_OK) return;
    throw Error(std::string("the MPEG audio is cut off or damaged: ") +
                (status == MPG123_ERR ? mpg123_strerror(handle_.get()) : "it has no whole frame"));
  }

  std::unique_ptr<mpg123_handle, decltype(&mpg123_delete)> handle_;
  AudioInfo info_;
  off_t promised_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> open_mpeg(const InputFile& file) {
  const std::string head = head_after_tags(file);
  if (!starts_with_frame(head)) return nullptr;
  return std::make_unique<MpegDecoder>(file, states_length(head));
}

}  // namespace partita::formats
