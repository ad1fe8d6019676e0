// How loud a sound is. Every threshold of the analysis and the coder is relative to this.
#pragma once

#include <cstdint>
#include <vector>

#include <partita/source.hpp>

namespace partita::hearing {

/// What lies this far below a passage's level counts as silence.
inline constexpr double kSilenceDb = -70;

/// The mean square of samples [first, last) over all channels. Silence lies outside the sound.
[[nodiscard]] double mean_square(const Audio& audio, std::int64_t first, std::int64_t last);

/// The RMS amplitude that one 100 ms block in twenty exceeds, among those that are not silent.
[[nodiscard]] double loud_level(const Audio& audio);

/// The same level, passage by passage.
class Levels {
 public:
  /// Samples [begin, end).
  struct Passage {
    std::size_t begin, end;
  };

  /// Passages will begin on multiples of `block` samples, which should last about 100 ms.
  /// It reads the sound once, and keeps a number for each block. Throws `Error` if it is not
  /// finite.
  Levels(const AudioSource& audio, std::size_t block);

  /// They cover the sound, in order. A second or more that stays far under the sound beside it is a
  /// passage of its own: the ear has adapted to it by then.
  [[nodiscard]] std::vector<Passage> passages() const;
  /// The level of that part of a passage which lies around `centre`, for a span that reaches
  /// `seconds` to each side of it.
  [[nodiscard]] double around(Passage passage, std::size_t centre, double seconds) const;

 private:
  [[nodiscard]] std::size_t blocks_in(double seconds) const;
  void divide(std::size_t first, std::size_t last, std::vector<std::size_t>& starts) const;

  std::size_t block_, length_;
  int rate_;
  std::vector<double> powers_;
};

}  // namespace partita::hearing
