// How far a warp turns the phase of each voice's fundamental.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// Harmonic h turns h times as far as this, which keeps the shape of the waveform.
class VoiceRotation {
 public:
  /// Both must outlive it.
  VoiceRotation(const Voice& voice, const Warp& warp);

  [[nodiscard]] bool covers(double time) const;
  /// Radians, not wrapped.
  [[nodiscard]] double at(double time) const;
  struct Lock {
    /// How many times as far the partial must turn. That is its harmonic number, allowing for
    /// stiffness, unless it drifts away from there, so that locking it would put it out of tune.
    double multiple = 0;
    /// False for one that holds steady while the voice wavers. It only starts with the voice.
    bool follows = false;
  };
  [[nodiscard]] Lock lock_for(const Partial& partial) const;

  /// How far the fundamental's phase advances in the source, in radians.
  [[nodiscard]] double advance(double start, double end) const;

  [[nodiscard]] double at_birth() const { return start_; }
  void start_at(double rotation) { start_ = rotation; }
  /// Has no rotation at `time`.
  void rest_at(double time);
  /// Starts where `other` has got to by then.
  void take_over_from(const VoiceRotation& other);

 private:
  [[nodiscard]] double over(double start, double end) const;

  const Voice& voice_;
  const Warp& warp_;
  std::vector<double> sums_;  // at each point of the voice
  double start_ = 0;
};

/// The onset that a tone born at `time` belongs to, or null.
[[nodiscard]] const Onset* onset_at_birth(const Rows& model, double time);

/// One for each voice. A note that is slurred from another takes over its rotation, so that their
/// harmonics still add up where they cross. `known` has the rotation at birth of those that have
/// one already.
[[nodiscard]] std::vector<VoiceRotation> voice_rotations(
    const Rows& model, const Warp& warp, std::span<const std::optional<double>> known);

}  // namespace partita::transform
