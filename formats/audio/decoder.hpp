// The two libraries that turn a file's bytes into samples.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include <partita/audio.hpp>

#include "formats/io/input_file.hpp"

namespace partita::formats {

struct StreamInfo {
  int rate = 0;
  std::size_t channels = 0;
  SampleFormat format = SampleFormat::kUnknown;
  /// What the header promises, if anything. It may be damaged.
  std::optional<std::uint64_t> length;
};

class Decoder {
 public:
  virtual ~Decoder() = default;
  [[nodiscard]] virtual StreamInfo info() const = 0;
  /// Fills `interleaved` with whole frames, and returns how many: 0 at the end.
  virtual std::size_t read(std::span<float> interleaved) = 0;
};

[[nodiscard]] std::unique_ptr<Decoder> open_sndfile(const InputFile& file);

/// Null if the file is not MPEG audio. libsndfile would cut an MP3 without a length header short.
[[nodiscard]] std::unique_ptr<Decoder> open_mpeg(const InputFile& file);

}  // namespace partita::formats
