// Where in its patch a sounding note is, and the gains that keep it steady or let it go.
#pragma once

#include <optional>
#include <random>

#include "libmodel/player/patch.hpp"

namespace partita::player {

/// It reads the frames at their own speed. While the key is held past the sustain, it goes back and
/// forth in that, and turns at frames chosen by chance: so nothing is spliced, and nothing repeats.
class Playhead {
 public:
  /// `frames` is how long the key will be down, if that is known.
  Playhead(const Patch& patch, std::uint32_t seed, std::optional<double> frames);

  /// The most frames for which a note sounds after `release`.
  [[nodiscard]] static std::size_t longest_tail(const Patch& patch);

  void release();
  void step();

  [[nodiscard]] const Patch& patch() const { return *patch_; }
  [[nodiscard]] bool has_ended() const { return has_ended_; }
  [[nodiscard]] int frame() const { return frame_; }
  /// Of the last step: 1, -1, or 0 once the recording has run out.
  [[nodiscard]] int direction() const { return direction_; }
  /// Whether it has read every frame so far in order.
  [[nodiscard]] bool is_first_pass() const { return !has_turned_ && direction_ == 1; }
  /// Semitones to add to what the frame holds.
  [[nodiscard]] float retuning() const { return retuning_; }
  [[nodiscard]] Bands gains() const;

 private:
  void turn();
  void steer();

  const Patch* patch_;
  std::minstd_rand random_;
  int frame_ = kLeadIn, direction_ = 1;
  int next_turn_;  // past every frame, if it is not to turn
  bool has_turned_ = false, has_ended_ = false;
  float settled_ = 0;  // from 0 to 1: how far it has moved to the typical level and pitch
  float retuning_ = 0;
  Bands steadying_{}, decayed_{}, released_{};
  std::span<const Bands> fall_;  // what is left of the release
};

}  // namespace partita::player
