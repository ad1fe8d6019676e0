// The two libraries that turn a file's bytes into samples.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include <partita/audio_file.hpp>

#include <partita/io.hpp>

namespace partita::formats {

class Decoder {
 public:
  virtual ~Decoder() = default;
  [[nodiscard]] virtual AudioInfo info() const = 0;
  /// Fills `interleaved` with whole frames, and returns how many: 0 at the end.
  virtual std::size_t read(std::span<float> interleaved) = 0;
};

[[nodiscard]] std::unique_ptr<Decoder> open_sndfile(const InputFile& file);

/// Null if the file is not MPEG audio. libsndfile would cut an MP3 without a length header short.
[[nodiscard]] std::unique_ptr<Decoder> open_mpeg(const InputFile& file);

}  // namespace partita::formats
