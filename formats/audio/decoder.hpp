// The three libraries that turn a file's bytes into samples, with channels in WAVE's order.
#pragma once

#include <memory>
#include <span>

#include <partita/audio_file.hpp>

#include "formats/audio/container.hpp"

namespace partita::formats {

class Decoder {
 public:
  virtual ~Decoder() = default;
  /// It has a length only if that is exact.
  [[nodiscard]] virtual AudioInfo info() const = 0;
  /// Fills `interleaved` with whole frames, and returns how many: 0 at the end.
  virtual std::size_t read(std::span<float> interleaved) = 0;
  /// Goes to `frame` if that is exact and costs no decoding, and says whether it did.
  virtual bool seek(std::uint64_t /*frame*/) { return false; }
};

/// libsndfile's refusal, of which FFmpeg may know better.
class Unreadable : public Error {
 public:
  Unreadable(const std::string& message, bool is_known) : Error(message), known_type(is_known) {}
  bool known_type;
};

[[nodiscard]] std::unique_ptr<Decoder> open_sndfile(const InputFile& file,
                                                    const Container& container);

/// Null if the file is not MPEG audio. libsndfile would cut an MP3 without a length header short.
[[nodiscard]] std::unique_ptr<Decoder> open_mpeg(const InputFile& file, const ByteView& bytes);

/// Null if FFmpeg finds no audio. `suspect` says that libsndfile knew the type, and found a fault.
/// FFmpeg takes longer to load than a short sound takes to stretch, so the first call loads it.
[[nodiscard]] std::unique_ptr<Decoder> open_ffmpeg(const InputFile& file,
                                                   const Container& container, bool suspect);

}  // namespace partita::formats

/// The one symbol of the module that `open_ffmpeg` loads. The caller owns the result.
extern "C" [[gnu::visibility("default")]] partita::formats::Decoder* partita_open_ffmpeg(
    const partita::InputFile& file, const partita::formats::Container& container, bool suspect);
