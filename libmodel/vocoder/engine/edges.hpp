// A sound that starts or ends at zero must still do so. Frames smear in time, and would leave a
// step.
#pragma once

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

/// Whether the source starts abruptly: its first 10 ms are not much quieter than what follows.
[[nodiscard]] bool starts_with_sound(const Audio& source);

class Edges {
 public:
  /// For an output of `length` samples. An edge that `warp` does not change is left as it is.
  Edges(std::size_t length, const Warp& warp);

  /// Each takes a part of the source that reaches that edge.
  void see_start(const Audio& source);
  void see_end(const Audio& source);
  /// Fades any part of `block` that lies at an edge, as far as the source is at rest there.
  void fade(Chunk& block) const;

 private:
  struct Fade {
    float gain = 1;  ///< on the edge
    Sample span = 0;
  };
  /// `inward` holds a channel's samples, from the edge on.
  [[nodiscard]] Fade fade_for(std::vector<float> inward, int rate) const;

  Sample length_;
  bool start_changes_, end_changes_;
  double shrinking_;
  std::vector<Fade> starts_, ends_;  // by channel
};

}  // namespace partita::vocoder
