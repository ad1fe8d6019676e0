// Whether a frame holds one harmonic sound, and its pitch.
#pragma once

#include "libmodel/hearing/pitch_frame.hpp"
#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

struct Voicing {
  float hz = 0;           ///< 0 if no pitch was found
  float periodicity = 0;  ///< 1 for an exact repeat
};

/// The pitch tracker's best guess for each frame alone. Allocates nothing once built.
class VoicingReader {
 public:
  /// For Hann frames of `window` samples, in transforms of `size`.
  VoicingReader(std::size_t size, std::size_t window, int rate, hearing::PitchRange range = {});

  [[nodiscard]] double bin_hz() const { return bin_hz_; }
  [[nodiscard]] Voicing read(std::span<const float> power);
  /// Of `power` at a pitch that is known, and 0 at none.
  [[nodiscard]] float periodicity(std::span<const float> power, float hz) const;

 private:
  double bin_hz_, window_seconds_;
  hearing::PitchFrame frame_;
};

/// The voicing all through a source.
class VoicingTrack {
 public:
  /// Resolves a voice at 80 Hz. A longer window would find a glide less periodic than it is.
  static constexpr double kWindowSeconds = 0.04;

  explicit VoicingTrack(const Source& source);

  [[nodiscard]] Voicing at(Sample centre) const;

 private:
  Sample hop_, last_frame_;
  Pages<std::vector<Voicing>> pages_;
};

}  // namespace partita::vocoder
