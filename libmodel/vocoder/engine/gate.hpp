// Keeps the gaps of each channel empty. A frame smears a sound into the silence beside it, and does
// so most where another channel sets its phase offset.
#pragma once

#include <algorithm>

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

/// Turns the output down where it is far louder than anything near that moment of the source.
/// Allocates nothing once built.
class Gate {
 public:
  /// How far on each side of a moment the source counts: half the period of a deep note, whose
  /// pulses a stretch moves.
  static constexpr double kReachSeconds = 0.012;
  static constexpr double kStepSeconds = 0.003;  ///< slow enough not to click

  explicit Gate(std::size_t channels) : gains_(channels, 1) {}

  /// Takes the next step: samples `first` to `last` of `out`, whose end lies near samples `from` to
  /// `to` of the source.
  void apply(Chunk& out, Sample first, Sample last, const Source::Piece& sound, Sample from,
             Sample to);
  void open() { std::ranges::fill(gains_, 1.0F); }

 private:
  std::vector<float> gains_;
};

}  // namespace partita::vocoder
