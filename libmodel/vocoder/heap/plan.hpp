// What every stage of `heap` knows about the sound and its stretch.
#pragma once

#include <partita/events.hpp>

#include "libmodel/vocoder/engine/engine.hpp"
#include "libmodel/vocoder/engine/periodicity.hpp"

namespace partita::vocoder::heap {

/// Where an impulsive onset lies in each sound.
struct Attack {
  Sample source = 0, target = 0;
};

struct Plan {
  Plan(const Source& sound, const TimeMap& map, std::span<const Onset> onsets,
       double window_seconds);

  /// The frame that is centred at `target`.
  [[nodiscard]] Frame frame_at(Sample target) const;
  [[nodiscard]] Sample samples(double seconds) const { return to_samples(seconds, source.rate()); }
  /// The attacks from the first that lies at or after `target`.
  [[nodiscard]] std::span<const Attack> attacks_from(Sample target) const;

  const Source& source;
  Timeline timeline;  ///< at ratio 1 through each attack
  std::vector<Attack> attacks;
  PeriodTrack periods;
  std::size_t size;  ///< of the transform, and of the longest window
};

/// Reads the source for an output frame. Ahead of an attack, a frame placed by the time map would
/// sound it at the wrong time, so the bins that are rising are read at ratio 1 around it instead.
class AttackReader {
 public:
  AttackReader(const Plan& plan, std::size_t size);

  /// Replaces the rising bins of `spectra`, which were read at `frame.source`. Returns 0 for each
  /// that must keep its phase and 1 for the others, or nothing if there are none.
  std::span<const float> correct(const Frame& frame, Spectra& spectra);
  std::span<const float> read(const Frame& frame, Spectra& spectra);

 private:
  void measure_before(const Attack& attack, std::size_t window);

  const Plan& plan_;
  Stft stft_;
  Spectra held_;
  const Attack* measured_ = nullptr;
  std::size_t measured_window_ = 0;
  std::vector<float> limit_, power_, held_power_, free_;
};

}  // namespace partita::vocoder::heap
