// Many small writes to an `OutputFile`.
#pragma once

#include <string>
#include <string_view>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

class BufferedOutput {
 public:
  explicit BufferedOutput(OutputFile& file) : file_(file) {}

  BufferedOutput& operator<<(std::string_view bytes) {
    buffer_ += bytes;
    if (buffer_.size() >= kBytesAtOnce) flush();
    return *this;
  }

  void commit() {
    flush();
    file_.commit();
  }

 private:
  void flush() {
    file_.write(buffer_);
    buffer_.clear();
  }

  OutputFile& file_;
  std::string buffer_;
};

}  // namespace partita::formats
