// A libsndfile handle over a descriptor.
#pragma once

#include <sndfile.h>

#include <string>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

/// Bytes to read in place of those in the file.
struct Patch {
  std::uint64_t offset = 0;
  std::string bytes;
};

/// Virtual I/O lets us see every failed write, which several of libsndfile's codecs ignore.
class SoundFile {
 public:
  /// `mode` is SFM_READ, which fills `info`, or SFM_WRITE.
  SoundFile(const Descriptor& file, int mode, SF_INFO& info, Patch patch = {});
  SoundFile(const SoundFile&) = delete;
  SoundFile& operator=(const SoundFile&) = delete;
  ~SoundFile();

  [[nodiscard]] SNDFILE* get() const { return handle_; }
  /// Throws if the last call on the handle failed, or any read or write did.
  void check() const;
  void close();

 private:
  static SF_VIRTUAL_IO callbacks();
  sf_count_t read(char* data, sf_count_t count);
  sf_count_t write(const void* data, sf_count_t count);

  const Descriptor& file_;
  Patch patch_;
  sf_count_t size_, position_ = 0;
  std::string failure_;
  SNDFILE* handle_ = nullptr;
};

}  // namespace partita::formats
