// Reads audio, whole or block by block. Errors name the file.
#pragma once

#include <memory>
#include <vector>

#include <partita/files.hpp>

#include "formats/audio/decoder.hpp"

namespace partita::formats {

/// Refuses audio that is cut off, damaged, not finite or past a limit.
class AudioReader {
 public:
  /// `file` must outlive the reader, and have one reader at a time.
  explicit AudioReader(const InputFile& file);

  [[nodiscard]] const StreamInfo& info() const { return info_; }
  /// The next `count` samples of each channel: fewer at the end, and then none.
  [[nodiscard]] Audio read(std::size_t count);

 private:
  Audio decode(std::size_t count);

  const InputFile& file_;
  std::unique_ptr<Decoder> decoder_;
  StreamInfo info_;
  std::uint64_t position_ = 0;
  std::vector<float> interleaved_;
};

[[nodiscard]] Recording read_audio(const InputFile& file);

/// Always with a length: the file is decoded to find it if the header has none.
[[nodiscard]] StreamInfo measure_audio(const InputFile& file);

[[nodiscard]] bool holds_audio(const InputFile& file);

}  // namespace partita::formats
