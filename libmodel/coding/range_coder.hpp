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
  static constexpr std::uint32_t kLeastRange = 1 << 24;

  /// A writer.
  RangeCoder() = default;
  /// A reader. `bytes` must outlive it.
  explicit RangeCoder(std::string_view bytes);

  [[nodiscard]] bool reading() const { return reading_; }
  /// Writes `bit`, or reads one in its place. `one` is the probability of a 1, and is neither 0
  /// nor certain. Throws `Error` on reading past the end.
  bool code(bool bit, std::uint32_t one) {
    const auto split = static_cast<std::uint32_t>(std::uint64_t{range_} * one / kCertain);
    if (reading_) bit = low_ < split;
    const std::uint64_t skipped = bit ? 0 : split;
    low_ = reading_ ? low_ - skipped : low_ + skipped;
    range_ = bit ? split : range_ - split;
    for (; range_ < kLeastRange; range_ <<= 8) shift();
    return bit;
  }
  /// The information coded so far.
  [[nodiscard]] double bits() const;
  /// A writer's bytes. A reader throws `Error` unless it has used all of its own.
  std::string finish();
  /// For a reader at its end: what `set_slack` was given, or 0.
  [[nodiscard]] std::uint32_t slack() const { return static_cast<std::uint32_t>(low_); }

 private:
  void shift();

  bool reading_ = false;
  std::string written_;
  std::string_view unread_;
  std::uint64_t low_ = 0;  ///< for a reader, how far the code lies above the low end
  std::uint32_t range_ = 0xffffffff;
  std::uint64_t shifts_ = 0;
};

/// A message ends with a range to spare, so it can carry any number under `kLeastRange` for free.
/// `message` is as `finish` gave it.
void set_slack(std::string& message, std::uint32_t slack);

}  // namespace partita::coding
