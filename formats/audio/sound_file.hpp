// A libsndfile handle over a part of a file.
#pragma once

#include <sndfile.h>

#include <string>
#include <vector>

#include "formats/audio/byte_view.hpp"

namespace partita::formats {

/// Virtual I/O lets us see every failed write, which several of libsndfile's codecs ignore.
/// What libsndfile itself refuses to read is thrown as `Unreadable`.
class SoundFile {
 public:
  /// `mode` is SFM_READ, which fills `info`, or SFM_WRITE.
  SoundFile(ByteView bytes, int mode, SF_INFO& info);
  SoundFile(const SoundFile&) = delete;
  SoundFile& operator=(const SoundFile&) = delete;
  ~SoundFile();

  [[nodiscard]] SNDFILE* get() const { return handle_; }
  /// One of libsndfile's commands that read or write `data`. Returns whether it applied.
  template <class T>
  bool command(int code, T& data) const {
    return sf_command(handle_, code, &data, sizeof data) == SF_TRUE;
  }
  /// The bodies of the chunks with this name of four letters.
  [[nodiscard]] std::vector<std::string> chunks(std::string_view name) const;
  /// Call it before the first samples.
  void add_chunk(std::string_view name, std::string body) const;
  /// Throws if the last call on the handle failed, or any read or write did.
  void check() const;
  void close();

 private:
  static SF_VIRTUAL_IO callbacks();
  sf_count_t read(char* data, sf_count_t count);
  sf_count_t write(const void* data, sf_count_t count);
  [[noreturn]] void fail() const;

  ByteView bytes_;
  int mode_;
  std::int64_t position_ = 0;
  std::string failure_;
  SNDFILE* handle_ = nullptr;
};

}  // namespace partita::formats
