// The phases of a stretched frame, as an offset from each source bin's phase that all channels
// share. Angles are in turns, which are whole cycles.
#pragma once

#include <cstdint>

#include "libmodel/vocoder/engine/engine.hpp"

namespace partita::vocoder {

/// The same angle within half a turn of 0.
[[nodiscard]] inline float wrap_turns(float turns) {
  return turns - ((turns + 0x1.8p23F) - 0x1.8p23F);
}

/// Allocates nothing once built.
class PhaseOffsets {
 public:
  PhaseOffsets(std::size_t channels, std::size_t size);

  /// Frequency cannot be read from two frames that all but coincide, or lie far apart.
  [[nodiscard]] static bool can_measure(Sample lag, Sample window) {
    return 64 * lag > window && 3 * lag <= window;
  }

  /// Takes a frame that lies `source_hop` after the last one in the source and `target_hop` after
  /// it in the output. Each bin's offset grows by its frequency times the difference of the two.
  void advance(const Spectra& spectra, Sample source_hop, Sample target_hop);
  /// For a source hop that cannot be measured. `earlier` lies `target_hop` before the frame in the
  /// source, and each bin's offset is set so that `earlier` would continue the last frame.
  void advance(const Spectra& spectra, const Spectra& earlier, Sample target_hop);
  /// Lets each bin take the offset of a neighbour that is stronger than the bin was in the last
  /// frame: the result of Prusa and Holighaus's heap integration, found by one sweep up and one
  /// down.
  void follow_neighbours();
  /// Multiplies each offset by its factor. `factors` may be empty.
  void scale(std::span<const float> factors);
  void apply(Spectra& spectra);
  void clear();

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::span<float> turns() { return turns_; }
  /// Of the latest frame, summed over its channels.
  [[nodiscard]] std::span<const float> power() const { return power_; }
  /// Of the latest frame, in bins.
  [[nodiscard]] std::span<const float> frequency() const { return frequency_; }

 private:
  /// Sets `frequency_`, and leaves in `scratch_` each bin's phase deviation from its centre
  /// frequency.
  void measure(const Spectra& spectra, const Spectra& earlier, Sample lag);
  void remember(const Spectra& spectra);

  std::size_t size_;
  Spectra last_;
  std::vector<float> turns_, power_, last_power_, frequency_, scratch_;
  std::vector<Complex> phasors_;
};

/// The base of the policies that have one transform size and steady hops.
class PhaseOffsetPolicy : public Policy {
 public:
  [[nodiscard]] std::size_t longest_window() const override { return stft_.size(); }
  Frame next_frame() override;

 protected:
  /// Neither hop is longer than `hop`, but the output's is at least a quarter of it.
  PhaseOffsetPolicy(const Source& source, Timeline timeline, std::size_t size, std::size_t hop);

  /// As `next_frame`, but no later than `latest` if that is still to come.
  Frame next_frame_by(Sample latest);
  /// Advances `offsets_` to the frame.
  void propagate(const Frame& frame, const Spectra& spectra);

  Timeline timeline_;
  Stft stft_;
  PhaseOffsets offsets_;

 private:
  Sample hop_;
  Frame placed_, propagated_;
  Spectra earlier_;
};

}  // namespace partita::vocoder
