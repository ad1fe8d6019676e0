// An open file, and errors that name one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include <partita/io.hpp>

namespace partita::formats {

/// Enough that the calls to the system cost little beside the copying.
inline constexpr std::size_t kBytesAtOnce = 1 << 18;

/// Owns a POSIX file descriptor. Its errors give the cause but not the file's name.
class Descriptor {
 public:
  /// A file never keeps the number of a closed standard stream, where messages would land in it.
  explicit Descriptor(int number = -1);
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  /// A file without a name in $TMPDIR or /tmp, or else in memory. No exit can leave it behind.
  [[nodiscard]] static Descriptor scratch();

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] bool is_open() const { return number_ >= 0; }
  [[nodiscard]] std::uint64_t size() const;
  /// Returns the bytes read, which fall short only at the end of the file.
  std::size_t read_at(std::uint64_t offset, void* data, std::size_t count) const;
  void write_at(std::uint64_t offset, const void* data, std::size_t count) const;
  /// At the file's position, so it may be a pipe.
  void write(std::string_view bytes) const;
  /// Copies from this file's position to its end. Either file may be a pipe.
  void copy_to(const Descriptor& other) const;

 private:
  int number_;
};

/// Throws an `Error` that gives `action`, if any, and the text of `errno`.
[[noreturn]] void throw_errno(std::string_view action = {});

}  // namespace partita::formats
