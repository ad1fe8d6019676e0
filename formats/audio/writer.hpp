// Writes audio block by block. Errors name the file.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include <partita/audio.hpp>

#include "formats/io/output_file.hpp"

namespace partita::formats {

class SoundFile;

struct AudioEncoding {
  int rate = 0;
  std::size_t channels = 0;
  std::uint64_t length = 0;  ///< exactly this many samples must be written
  /// The type takes the nearest sample format that it has, unless `exact_format` is set.
  SampleFormat format = SampleFormat::kUnknown;
  bool exact_format = false;
  /// Such as "flac". Empty: the file's extension, or WAV if it has none.
  std::string type{};
  /// Clip an integer format at full scale, where the default lowers the gain.
  bool clip = false;
};

struct WrittenLevel {
  double gain = 1;
  std::uint64_t clipped_samples = 0;
};

class AudioWriter {
 public:
  /// Throws at once if the type cannot hold such a sound. `file` must outlive the writer.
  AudioWriter(OutputFile& file, AudioEncoding encoding);
  ~AudioWriter();

  void write(const Audio& block);
  /// Finishes the audio and commits the file.
  WrittenLevel commit();

 private:
  void accept(std::span<float> interleaved);
  void encode(std::span<const float> interleaved);
  void encode_spool();

  OutputFile& file_;
  AudioEncoding encoding_;
  int integer_bits_ = 0;  ///< 0 for float and lossy formats
  std::unique_ptr<SoundFile> sound_;
  Descriptor spool_;  ///< holds the samples while their peak is unknown
  std::uint64_t written_ = 0;
  float peak_ = 0;
  WrittenLevel level_;
  std::vector<float> interleaved_;
  std::vector<int> integers_;
};

}  // namespace partita::formats
