// A binary range coder. One object either writes or reads, through the same calls.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace partita::coding {

class RangeCoder {
 public:
  /// Probabilities are in units of 1 / kCertain.
  static constexpr std::uint32_t kCertain = 1 << 16;

  /// A writer.
  RangeCoder() = default;
  /// A reader. `bytes` must outlive it.
  explicit RangeCoder(std::string_view bytes);

  [[nodiscard]] bool reading() const { return reading_; }
  /// Writes `bit`, or reads one in its place. `one` is the probability of a 1, and is neither 0
  /// nor certain. Throws `Error` on reading past the end.
  bool code(bool bit, std::uint32_t one);
  /// The information coded so far.
  [[nodiscard]] double bits() const;
  /// A writer's bytes. A reader throws `Error` unless it has used all of its own.
  std::string finish();

 private:
  void shift();

  bool reading_ = false;
  std::string written_;
  std::string_view unread_;
  std::uint64_t low_ = 0;  ///< for a reader, how far the code lies above the low end
  std::uint32_t range_ = 0xffffffff;
  std::uint64_t shifts_ = 0;
};

}  // namespace partita::coding
