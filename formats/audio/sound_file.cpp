#include "formats/audio/sound_file.hpp"

#include <algorithm>
#include <cstdio>
#include <mutex>

namespace partita::formats {

SoundFile::SoundFile(const Descriptor& file, int mode, SF_INFO& info, Patch patch)
    : file_(file), patch_(std::move(patch)), size_(static_cast<sf_count_t>(file.size())) {
  // libsndfile keeps the cause of a failed open in a global.
  static std::mutex opening;
  const std::lock_guard lock(opening);
  SF_VIRTUAL_IO io = callbacks();
  handle_ = sf_open_virtual(&io, mode, &info, this);
  if (handle_ != nullptr) return;
  if (!failure_.empty()) throw Error(failure_);
  if (mode == SFM_READ && sf_error(nullptr) == SF_ERR_UNRECOGNISED_FORMAT) {
    throw Error("this is not audio of a known type, such as WAV, AIFF, FLAC, Ogg, Opus or MP3");
  }
  throw Error(std::string(mode == SFM_READ ? "the audio is damaged or of an unknown kind: "
                                           : "cannot write this audio: ") +
              sf_strerror(nullptr));
}

SoundFile::~SoundFile() {
  if (handle_ != nullptr) sf_close(handle_);
}

void SoundFile::check() const {
  if (!failure_.empty()) throw Error(failure_);
  if (sf_error(handle_) != SF_ERR_NO_ERROR) {
    throw Error(std::string("the audio is cut off or damaged: ") + sf_strerror(handle_));
  }
}

void SoundFile::close() {
  const int status = sf_close(std::exchange(handle_, nullptr));
  if (!failure_.empty()) throw Error(failure_);
  if (status != SF_ERR_NO_ERROR) throw Error(sf_error_number(status));
}

sf_count_t SoundFile::read(char* data, sf_count_t count) {
  if (count <= 0 || position_ >= size_) return 0;
  try {
    count = static_cast<sf_count_t>(file_.read_at(position_, data, count));
  } catch (const Error& error) {
    failure_ = error.what();
    return 0;
  }
  for (std::size_t n = 0; n < patch_.bytes.size(); ++n) {
    const sf_count_t place = static_cast<sf_count_t>(patch_.offset + n) - position_;
    if (place >= 0 && place < count) data[place] = patch_.bytes[n];
  }
  position_ += count;
  return count;
}

sf_count_t SoundFile::write(const void* data, sf_count_t count) {
  try {
    file_.write_at(position_, data, count);
  } catch (const Error& error) {
    failure_ = error.what();
    return 0;
  }
  position_ += count;
  size_ = std::max(size_, position_);
  return count;
}

SF_VIRTUAL_IO SoundFile::callbacks() {
  static constexpr auto self = [](void* user) { return static_cast<SoundFile*>(user); };
  return {
      .get_filelen = [](void* user) { return self(user)->size_; },
      .seek = [](sf_count_t offset, int whence, void* user) -> sf_count_t {
        SoundFile& file = *self(user);
        const sf_count_t origin = whence == SEEK_SET   ? 0
                                  : whence == SEEK_CUR ? file.position_
                                                       : file.size_;
        if (offset < -origin || offset > SF_COUNT_MAX - origin) return -1;
        return file.position_ = origin + offset;
      },
      .read = [](void* data, sf_count_t count,
                 void* user) { return self(user)->read(static_cast<char*>(data), count); },
      .write = [](const void* data, sf_count_t count,
                  void* user) { return self(user)->write(data, count); },
      .tell = [](void* user) { return self(user)->position_; },
  };
}

}  // namespace partita::formats
