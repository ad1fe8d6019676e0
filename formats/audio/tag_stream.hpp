// A file for TagLib. Its own streams ignore a failed write, and this one throws.
#pragma once

#include <taglib/taglib.h>
#include <taglib/tiostream.h>
#include <unistd.h>

#include <vector>

#include "formats/audio/byte_view.hpp"

namespace partita::formats {

class TagStream final : public TagLib::IOStream {
 public:
  enum class Mode { kRead, kChange };
#if TAGLIB_MAJOR_VERSION >= 2
  using Offset = TagLib::offset_t;
  using Start = TagLib::offset_t;
  using Count = std::size_t;
#else
  using Offset = long;
  using Start = unsigned long;
  using Count = unsigned long;
#endif

  TagStream(const Descriptor& file, Mode mode) : bytes_{&file, 0, file.size()}, mode_(mode) {}

  [[nodiscard]] TagLib::FileName name() const override { return ""; }
  [[nodiscard]] bool readOnly() const override { return mode_ == Mode::kRead; }
  [[nodiscard]] bool isOpen() const override { return true; }
  [[nodiscard]] Offset tell() const override { return position_; }
  Offset length() override { return static_cast<Offset>(bytes_.size); }

  void seek(Offset offset, Position from) override {
    bytes_.seek(position_, offset,
                from == Beginning ? SEEK_SET
                : from == Current ? SEEK_CUR
                                  : SEEK_END);
  }

  TagLib::ByteVector readBlock(Count count) override {
    const std::string block = bytes_.bytes(position_, std::min<std::uint64_t>(count, bytes_.size));
    position_ += std::ssize(block);
    return {block.data(), static_cast<unsigned>(block.size())};
  }

  void writeBlock(const TagLib::ByteVector& data) override {
    bytes_.file->write_at(position_, data.data(), data.size());
    position_ += data.size();
    bytes_.size = std::max<std::uint64_t>(bytes_.size, position_);
  }

  void insert(const TagLib::ByteVector& data, Start start, Count replace) override {
    const std::uint64_t from = std::min<std::uint64_t>(start + replace, bytes_.size);
    const std::uint64_t to = start + data.size();
    const std::uint64_t tail = bytes_.size - from;
    std::vector<char> block(kBytesAtOnce);
    for (std::uint64_t done = 0; from != to && done < tail; done += block.size()) {
      const std::size_t count = std::min<std::uint64_t>(block.size(), tail - done);
      const std::uint64_t at =
          to > from ? tail - done - count : done;  // never over what is to move
      bytes_.file->read_at(from + at, block.data(), count);
      bytes_.file->write_at(to + at, block.data(), count);
    }
    position_ = static_cast<std::int64_t>(start);
    writeBlock(data);
    truncate(static_cast<Offset>(to + tail));
  }

  void removeBlock(Start start, Count count) override { insert({}, start, count); }

  void truncate(Offset size) override {
    if (ftruncate(bytes_.file->number(), size) != 0) throw_errno("cannot write");
    bytes_.size = size;
  }

 private:
  ByteView bytes_;
  Mode mode_;
  std::int64_t position_ = 0;
};

}  // namespace partita::formats
