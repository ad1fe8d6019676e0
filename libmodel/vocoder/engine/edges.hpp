// A sound that starts or ends at zero must still do so. Frames smear in time, and would leave a
// step.
#pragma once

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

/// Whether the source starts abruptly: its first 10 ms are not much quieter than what follows.
[[nodiscard]] bool starts_with_sound(const Audio& source);

class Edges {
 public:
  /// For an output of `length` samples. An opening that `warp` does not change is left as it is.
  Edges(std::size_t length, const Warp& warp)
      : length_(static_cast<Sample>(length)),
        start_changes_(warp.time.ratio_at(0) != 1 || warp.pitch.at(0) != 1 ||
                       warp.formant.at(0) != 1) {}

  /// Each takes a part of the source that reaches that edge.
  void see_start(const Audio& source);
  void see_end(const Audio& source);
  /// Fades any part of `block` that lies at an edge, in the channels where the source is zero
  /// there.
  void fade(Chunk& block) const;

 private:
  Sample length_;
  bool start_changes_;
  std::vector<bool> starts_at_rest_, ends_at_rest_;  // by channel
};

}  // namespace partita::vocoder
