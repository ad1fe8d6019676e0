// What the formats may see of an open file, and its users may not.
#pragma once

#include <partita/io.hpp>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

struct Access {
  [[nodiscard]] static const Descriptor& content(const InputFile& file) {
    return *file.descriptor_;
  }
  /// The same, to outlive `file`.
  [[nodiscard]] static std::shared_ptr<const Descriptor> shared(const InputFile& file) {
    return file.descriptor_;
  }
  /// After its content has been written.
  static void measure(InputFile& file) { file.size_ = file.descriptor_->size(); }
  /// For writing in any order.
  [[nodiscard]] static const Descriptor& draft(const OutputFile& file);
};

/// Throws `Error` if the file has no bytes.
inline void require_content(const InputFile& file) {
  if (file.size() == 0) throw Error("it is empty");
}

}  // namespace partita::formats
