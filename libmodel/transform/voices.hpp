// The phase offset that a warp gives each voice's fundamental.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// Harmonic h gets h times this offset, which keeps the shape of the waveform.
class VoicePhaseOffset {
 public:
  /// Both must outlive it.
  VoicePhaseOffset(const Voice& voice, const Warp& warp);

  [[nodiscard]] bool covers(double time) const;
  /// Radians, not wrapped.
  [[nodiscard]] double at(double time) const;
  struct Lock {
    /// The partial's offset over the fundamental's. That is its harmonic number, allowing for
    /// inharmonicity, unless it drifts away from there, so that locking would put it out of tune.
    double multiple = 0;
    /// False for a partial that is steadier than the voice. It takes only its first offset from it.
    bool follows = false;
  };
  [[nodiscard]] Lock lock_for(const Partial& partial) const;

  /// How far the fundamental's phase advances in the source, in radians.
  [[nodiscard]] double advance(double start, double end) const;

  [[nodiscard]] double at_birth() const { return start_; }
  void start_at(double rotation) { start_ = rotation; }
  /// Makes the offset zero at `time`.
  void rest_at(double time);
  /// Starts with the offset that `other` has at this voice's birth.
  void take_over_from(const VoicePhaseOffset& other);

 private:
  [[nodiscard]] double over(double start, double end) const;

  const Voice& voice_;
  const Warp& warp_;
  std::vector<double> sums_;  // at each point of the voice
  double start_ = 0;
};

/// The onset that a tone born at `time` belongs to, or null.
[[nodiscard]] const Onset* onset_at_birth(const Rows& model, double time);

/// One for each voice. A note that is slurred from another takes over its phase offset, so that
/// their harmonics still add up where they cross. `known` has the offset at birth of those that
/// have one already.
[[nodiscard]] std::vector<VoicePhaseOffset> voice_offsets(
    const Rows& model, const Warp& warp, std::span<const std::optional<double>> known);

}  // namespace partita::transform
