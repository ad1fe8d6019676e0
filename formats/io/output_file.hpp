// A file that appears whole or not at all.
#pragma once

#include <string>
#include <string_view>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

/// Collects the bytes in a draft, which `commit` renames into place or pours into a pipe.
/// Open it before long work, so that a bad path fails early.
class OutputFile {
 public:
  /// "-" is standard output.
  explicit OutputFile(const std::string& path);
  /// Pours into `stream`, as into a pipe.
  OutputFile(std::string name, const Descriptor& stream);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// For messages: the path, or "standard output".
  [[nodiscard]] const std::string& name() const { return name_; }
  /// In lower case and without its dot. Empty for a pipe or a device.
  [[nodiscard]] std::string extension() const;
  [[nodiscard]] bool is_terminal() const;
  /// For writing in any order.
  [[nodiscard]] const Descriptor& draft() const { return draft_; }
  /// Appends to the draft.
  void write(std::string_view bytes);
  void commit();

 private:
  void open_draft_beside_target();
  void move_into_place();

  std::string name_;
  std::string target_;      ///< with links followed; empty for a stream
  std::string draft_path_;  ///< empty while the draft has no name
  Descriptor draft_;
  Descriptor stream_;
};

/// Whether both paths lead to one regular file. "-" is standard input and standard output.
[[nodiscard]] bool same_file(const std::string& input, const std::string& output);

}  // namespace partita::formats
