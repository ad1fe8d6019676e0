// A file to read in any order, even when it arrives through a pipe.
#pragma once

#include <limits>
#include <string>
#include <string_view>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

class InputFile {
 public:
  /// "-" is standard input. A pipe is read to its end, into a temporary file.
  explicit InputFile(const std::string& path);
  /// A file that holds `content`.
  InputFile(std::string name, std::string_view content);

  /// For messages: the path, or "standard input".
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] const Descriptor& descriptor() const { return descriptor_; }
  /// Up to `count` bytes from `offset` on: by default the whole file.
  [[nodiscard]] std::string bytes(
      std::uint64_t offset = 0, std::size_t count = std::numeric_limits<std::size_t>::max()) const;
  /// Throws `Error` if the file has no bytes.
  void require_content() const;

 private:
  std::string name_;
  Descriptor descriptor_;
  std::uint64_t size_ = 0;
};

}  // namespace partita::formats
