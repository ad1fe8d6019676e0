// Open files, which every reader and writer takes. The path "-" is standard input or output.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <set>
#include <string>
#include <string_view>

#include <partita/remarks.hpp>

#pragma GCC visibility push(default)
namespace partita {

namespace formats {
class [[gnu::visibility("hidden")]] Descriptor;
struct [[gnu::visibility("hidden")]] Access;
}  // namespace formats

/// What inputs and outputs share.
class File {
 public:
  /// For messages: the path, "standard input" or "standard output".
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Each message begins with the file's name. Without a listener, warnings go to standard error.
  void listen(Listener listener) { listener_ = std::move(listener); }
  /// Tells the listener, unless it has been told so before.
  void remark(Remark kind, std::string_view text) const;

 protected:
  explicit File(std::string name) : name_(std::move(name)) {}

 private:
  std::string name_;
  Listener listener_;
  mutable std::set<std::string> said_;
};

/// A file to read in any order, even when it arrives through a pipe.
class InputFile : public File {
 public:
  /// A pipe is read to its end, into a temporary file.
  explicit InputFile(const std::string& path);
  /// A file that holds `content`.
  InputFile(std::string name, std::string_view content);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  /// Up to `count` bytes from `offset` on: by default the whole file.
  [[nodiscard]] std::string bytes(
      std::uint64_t offset = 0, std::size_t count = std::numeric_limits<std::size_t>::max()) const;

 private:
  friend formats::Access;
  std::shared_ptr<const formats::Descriptor> descriptor_;
  std::uint64_t size_ = 0;
};

/// How much of a sound's metadata goes into a file.
enum class TagChoice {
  kSafe,  ///< all but the recording's position on the map
  kAll,
  kNoTags  ///< only the layout of the speakers
};

/// Takes "safe", "all" or "none". Throws `UsageError` for anything else.
[[nodiscard]] TagChoice tag_choice(std::string_view name);

/// A file that appears whole or not at all. The bytes collect in a draft, which `commit` syncs and
/// renames into place, or pours into a pipe. Open it before long work, so that a bad path fails
/// early.
class OutputFile : public File {
 public:
  /// What becomes of a regular file that has the name already. To keep it is to throw `Error`.
  enum class Existing { kReplace, kKeep };

  explicit OutputFile(const std::string& path, Existing existing = Existing::kReplace);
  /// A file whose bytes `commit` hands to `sink`, in order.
  OutputFile(std::string name, std::function<void(std::string_view bytes)> sink);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// In lower case and without its dot.
  [[nodiscard]] std::string extension() const;
  [[nodiscard]] bool is_terminal() const;
  /// Every writer of audio, models and streams heeds it.
  void choose_tags(TagChoice choice) { tag_choice_ = choice; }
  [[nodiscard]] TagChoice tag_choice() const { return tag_choice_; }
  /// Appends to the draft.
  void write(std::string_view bytes);
  void commit();

 private:
  friend formats::Access;
  struct [[gnu::visibility("hidden")]] Draft;
  std::unique_ptr<Draft> draft_;
  TagChoice tag_choice_ = TagChoice::kSafe;
};

/// Whether both paths lead to one regular file.
[[nodiscard]] bool same_file(const std::string& input, const std::string& output);

}  // namespace partita
#pragma GCC visibility pop
