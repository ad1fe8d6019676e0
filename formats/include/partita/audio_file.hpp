// Audio files, whole or block by block. Errors name the file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include <partita/files.hpp>
#include <partita/io.hpp>
#include <partita/source.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct AudioInfo {
  int rate = 0;
  std::size_t channels = 0;
  SampleFormat format = SampleFormat::kUnknown;
  /// Absent where only decoding can tell.
  std::optional<std::uint64_t> length{};
  Metadata metadata{};
};

/// Refuses audio that is cut off, damaged, not finite or past a limit.
class AudioReader {
 public:
  /// `file` must outlive the reader, and have one reader at a time.
  explicit AudioReader(const InputFile& file);
  ~AudioReader();

  [[nodiscard]] const AudioInfo& info() const;
  /// The next `count` samples of each channel: fewer at the end, and then none.
  [[nodiscard]] Audio read(std::size_t count);

 private:
  class [[gnu::visibility("hidden")]] Core;
  std::unique_ptr<Core> core_;
};

struct DescribedRecording : Recording {
  Metadata metadata;
};

[[nodiscard]] bool holds_audio(const InputFile& file);
[[nodiscard]] DescribedRecording read_recording(const InputFile& file);

struct OpenRecording {
  AudioSource source;
  SampleFormat format = SampleFormat::kUnknown;
  Metadata metadata{};
};

/// Opens audio of any length in constant memory, and refuses at once what `AudioReader` refuses.
/// Uncompressed samples are read where they lie. Any others are decoded into a temporary file that
/// has no name. The source keeps what it needs, so it may outlive `file`.
[[nodiscard]] OpenRecording open_recording(const InputFile& file);

/// Keeps a sound in a temporary file that has no name, to be read by position.
class AudioSpool {
 public:
  AudioSpool(int rate, std::size_t channels);

  /// Appends.
  void write(const Audio& block);
  /// What has been written so far. It may outlive the spool.
  [[nodiscard]] AudioSource source() const;

 private:
  int rate_;
  std::size_t channels_, length_ = 0;
  std::shared_ptr<const formats::Descriptor> file_;
};

struct AudioEncoding {
  int rate = 0;
  std::size_t channels = 0;
  std::uint64_t length = 0;  ///< exactly this many samples must be written
  /// The type takes the nearest sample format that it has, unless `exact_format` is set.
  SampleFormat format = SampleFormat::kUnknown;
  bool exact_format = false;
  /// Such as "flac". Empty: the file's extension, or WAV if it has none.
  std::string type{};
  /// Clip at full scale, where the default lowers the gain.
  bool clip = false;
  /// The writer remarks on what of it the type cannot hold.
  Metadata metadata{};
  /// Hold the samples back until `commit`, whatever the format, so that it can apply any gain.
  bool await_gain = false;
};

/// The types that can be written: "wav, flac, ..."
[[nodiscard]] std::string audio_type_list();

struct WrittenLevel {
  double gain = 1;
  std::uint64_t clipped_samples = 0;
};

class AudioWriter {
 public:
  /// Throws at once if the type cannot hold such a sound. A lossy type that lacks the rate gets the
  /// sound resampled. `file` must outlive the writer.
  AudioWriter(OutputFile& file, AudioEncoding encoding);
  ~AudioWriter();

  void write(const Audio& block);
  /// The highest gain, up to 1, at which what has been written does not clip.
  [[nodiscard]] double safe_gain() const;
  /// Finishes the audio at the safe gain, and commits the file. With `await_gain`, a `gain` that is
  /// lower takes its place: so several files keep their balance.
  WrittenLevel commit(double gain = 1);

 private:
  class [[gnu::visibility("hidden")]] Core;
  std::unique_ptr<Core> core_;
};

}  // namespace partita
#pragma GCC visibility pop
