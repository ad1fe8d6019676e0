// Röbel's transient peaks (2003, sections 2.2 and 3), frame by frame: for his detector and his
// vocoder alike.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include <partita/settings.hpp>

namespace partita::onsets {

class TransientPeaks {
 public:
  enum class State {
    kSteady,
    kAttack,  ///< an attack approaches the centre: hold `bins()` back
    kReset,   ///< it has arrived: reset the phases of `bins()`
  };

  /// For Hann frames of `size` samples, not padded, that lie `hop` samples apart in the source.
  /// Reads `kRoebelK`, `kRoebelG` and `kRoebelBand`.
  TransientPeaks(int rate, std::size_t size, double hop, const Settings& settings);

  /// `window` times the distance from its centre, in window lengths.
  [[nodiscard]] static std::vector<float> ramped(std::span<const float> window);

  /// With X the spectrum under the window and T that under the ramped one, `power` is |X|^2 and
  /// `moment` is Re(T conj X), each summed over channels. Every call has the same number of bins.
  State next(std::span<const float> power, std::span<const float> moment);

  /// Non-zero for each bin that belongs to the attack. All zero while steady.
  [[nodiscard]] std::span<const std::uint8_t> bins() const { return members_; }

 private:
  /// Fills `gravity_`, and returns each band's count of transient peaks.
  std::vector<int> measure_peaks(std::span<const float> power, std::span<const float> moment);
  [[nodiscard]] bool count_has_risen() const;

  double bins_per_band_;
  std::size_t current_frames_, history_frames_;
  double start_threshold_, confidence_;
  State state_ = State::kSteady;
  std::vector<float> gravity_;  // the centre of gravity of each bin's peak, in window lengths
  std::vector<std::uint8_t> members_;
  std::deque<std::vector<int>> counts_;  // [frame][band], the newest first
};

}  // namespace partita::onsets
