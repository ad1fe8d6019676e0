// An onset detector that needs only a few milliseconds of the future, and no transform.
#pragma once

#include <array>
#include <optional>

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder::live {

/// Finds where the energy of the sound's second difference jumps above its recent maximum. The
/// differences hide low tones, over which a hit may add little to the level.
class AttackFinder {
 public:
  explicit AttackFinder(int rate);

  /// The next attack in `input`, which must reach 10 ms back from where the last call stopped and
  /// is known up to sample `end`.
  [[nodiscard]] std::optional<Sample> next(const Chunk& input, Sample end);
  void restart();

 private:
  static constexpr std::size_t kMemory = 20;  // blocks: longer than the period of a low voice

  [[nodiscard]] float energy(const Chunk& input, Sample first, Sample count) const;

  Sample block_, stride_, gap_;
  Sample scanned_ = 0, allowed_ = 0;
  std::array<float, kMemory> energies_{};  // the newest last
};

}  // namespace partita::vocoder::live
