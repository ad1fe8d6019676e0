// Sound of any length, read by position.
#pragma once

#include <partita/audio.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// A sound that need not be in memory.
struct AudioSource {
  int rate = 0;
  std::size_t channels = 0, length = 0;
  /// Returns exactly `count` samples from `first` on, all of which lie within the sound. It may be
  /// called from several threads at once.
  std::function<Audio(std::size_t first, std::size_t count)> read;

  [[nodiscard]] double seconds() const {
    return rate == 0 ? 0 : static_cast<double>(length) / rate;
  }
  /// `count` samples from `first` on. What lies outside the sound reads as silence.
  /// Throws `Error` if `read` returns another shape.
  [[nodiscard]] Audio slice(std::int64_t first, std::size_t count) const;
};

/// A view of `audio`, which must outlive it.
[[nodiscard]] AudioSource source_of(const Audio& audio);
AudioSource source_of(Audio&&) = delete;

}  // namespace partita
#pragma GCC visibility pop
