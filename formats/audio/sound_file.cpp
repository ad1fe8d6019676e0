#include "formats/audio/sound_file.hpp"

#include <mutex>

#include "formats/audio/decoder.hpp"
#include "libmodel/dsp/process_mutex.hpp"

namespace partita::formats {

namespace {

dsp::ProcessMutex opening;  // libsndfile keeps the cause of a failed open in a global

}  // namespace

SoundFile::SoundFile(ByteView bytes, int mode, SF_INFO& info)
    : bytes_(std::move(bytes)), mode_(mode) {
  const std::lock_guard lock(opening);
  SF_VIRTUAL_IO io = callbacks();
  handle_ = sf_open_virtual(&io, mode, &info, this);
  if (handle_ == nullptr) fail();
}

SoundFile::~SoundFile() {
  if (handle_ != nullptr) sf_close(handle_);
}

std::vector<std::string> SoundFile::chunks(std::string_view name) const {
  constexpr unsigned kLargestBytes = 1 << 20;  // of a chunk of marks: the longest label on each
  SF_CHUNK_INFO chunk{{}, 4, 0, nullptr};
  name.copy(chunk.id, name.size());
  std::vector<std::string> bodies;
  for (auto* place = sf_get_chunk_iterator(handle_, &chunk); place != nullptr;
       place = sf_next_chunk_iterator(place)) {
    // libsndfile divides by the size.
    if (sf_get_chunk_size(place, &chunk) != 0 || chunk.datalen == 0 ||
        chunk.datalen > kLargestBytes)
      continue;
    chunk.data = bodies.emplace_back(chunk.datalen, '\0').data();
    sf_get_chunk_data(place, &chunk);
  }
  return bodies;
}

void SoundFile::add_chunk(std::string_view name, std::string body) const {
  SF_CHUNK_INFO chunk{{}, 4, static_cast<unsigned>(body.size()), nullptr};
  name.copy(chunk.id, name.size());
  body.append(4, '\0');  // libsndfile rounds the size up, and copies that much
  chunk.data = body.data();
  sf_set_chunk(handle_, &chunk);
}

void SoundFile::fail() const {
  if (!failure_.empty()) throw Error(failure_);
  const std::string cause = sf_strerror(handle_);
  if (mode_ == SFM_WRITE) throw Error("cannot write this audio: " + cause);
  if (sf_error(handle_) == SF_ERR_UNRECOGNISED_FORMAT) {
    throw Unreadable("this is not audio of a type that libsndfile or FFmpeg knows", false);
  }
  throw Unreadable("the audio is cut off or damaged: " + cause, true);
}

void SoundFile::check() const {
  if (!failure_.empty() || sf_error(handle_) != SF_ERR_NO_ERROR) fail();
}

void SoundFile::close() {
  const int status = sf_close(std::exchange(handle_, nullptr));
  if (!failure_.empty()) throw Error(failure_);
  if (status != SF_ERR_NO_ERROR) throw Error(sf_error_number(status));
}

sf_count_t SoundFile::read(char* data, sf_count_t count) {
  if (count <= 0) return 0;
  try {
    count = static_cast<sf_count_t>(bytes_.read(position_, std::span(data, count)));
  } catch (const Error& error) {
    failure_ = error.what();
    return 0;
  }
  position_ += count;
  return count;
}

sf_count_t SoundFile::write(const void* data, sf_count_t count) {
  try {
    bytes_.file->write_at(position_, data, count);
  } catch (const Error& error) {
    failure_ = error.what();
    return 0;
  }
  position_ += count;
  bytes_.size = std::max<std::uint64_t>(bytes_.size, position_);
  return count;
}

SF_VIRTUAL_IO SoundFile::callbacks() {
  static constexpr auto self = [](void* user) { return static_cast<SoundFile*>(user); };
  return {
      .get_filelen = [](void* user) { return static_cast<sf_count_t>(self(user)->bytes_.size); },
      .seek = [](sf_count_t offset, int whence, void* user) -> sf_count_t {
        return self(user)->bytes_.seek(self(user)->position_, offset, whence);
      },
      .read = [](void* data, sf_count_t count,
                 void* user) { return self(user)->read(static_cast<char*>(data), count); },
      .write = [](const void* data, sf_count_t count,
                  void* user) { return self(user)->write(data, count); },
      .tell = [](void* user) -> sf_count_t { return self(user)->position_; },
  };
}

}  // namespace partita::formats
