// The frames of `LiveStretcher`: `heap`'s first pass, with little look-ahead.
#pragma once

#include <array>

#include "libmodel/vocoder/engine/attacks.hpp"
#include "libmodel/vocoder/engine/close_tones.hpp"
#include "libmodel/vocoder/engine/frozen_noise.hpp"
#include "libmodel/vocoder/engine/gate.hpp"
#include "libmodel/vocoder/live/leveller.hpp"
#include "libmodel/vocoder/live/live_map.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"

namespace partita::vocoder::live {

/// Allocates nothing once built.
class Vocoder {
 public:
  Vocoder(int rate, std::size_t channels);

  [[nodiscard]] Sample window() const { return window_; }
  /// The centre of the next frame in the target.
  [[nodiscard]] Sample target() const { return target_; }
  /// How far a frame reads the source on each side of where the time map puts it.
  [[nodiscard]] Sample ahead() const { return std::max(5 * window_ / 4, close_.ahead()) + hold_; }
  [[nodiscard]] Sample behind() const { return 2 * window_ + close_.behind(); }

  void expect(Attack attack);
  /// Renders the next frame, which the time map puts at `source`.
  void render(const Chunk& input, Sample source, const Ratios& ratios);
  /// The latest window of the target that no frame will add to.
  [[nodiscard]] const Chunk& finished() const { return finished_; }
  void restart();

 private:
  [[nodiscard]] Sample hold_attacks(Sample source, Sample source_hop);
  /// Returns what `RisingBins` kept, or nothing if no attack is in the frame.
  [[nodiscard]] std::span<const float> place_attack(const Chunk& input, Sample source);
  void lock_harmonics();
  void advance_phases(const Chunk& input, Sample source);
  void filter(const Ratios& ratios);
  void empty_gaps(const Chunk& input);

  Sample window_, hop_, hold_;
  Stft stft_;
  Spectra spectra_, other_;
  PhaseOffsets offsets_;
  VoicingReader voicing_;
  CloseTones close_;
  FrozenNoise noise_;
  HarmonicLock lock_;
  RisingBins rising_;
  EnvelopeShifter shifter_;
  Leveller leveller_;
  Gate gate_;
  OverlapAdd sum_;
  Chunk finished_;
  std::vector<float> bins_;
  std::vector<Attack> attacks_;
  Sample target_ = 0, last_mapped_ = 0, last_source_ = 0;
  std::array<Sample, 4> sources_{};  // of the latest frames, the newest last
  Sample lead_ = 0;                  // of the source over the time map, since an attack was held
  Sample last_attack_ = 0;           // in the target
  Sample compared_ = 0;              // the attack that `rising_` knows
  int unvoiced_frames_ = 0;          // whose pitch is not worth looking for
};

}  // namespace partita::vocoder::live
