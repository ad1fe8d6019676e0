// The candidate fundamentals of one spectrum's peaks, by harmonic summation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace partita::hearing {

struct PitchRange {
  double low_hz = 25, high_hz = 2000;
};

struct Pitch {
  float hz = 0;
  /// The weight of its harmonics, less that of what is missing or lies between them. One clear
  /// peak gives 1, and a full series about 5.
  float salience = 0;
};

/// Allocates nothing once built, so it may serve an audio callback.
class PitchFrame {
 public:
  /// Harmonics above this hardly add to a pitch, and a voice there is mostly breath.
  static constexpr double kTopHz = 5000;

  /// For Hann windows of `window_seconds`, whose spectra have `bins` bins `bin_hz` apart. Pitches
  /// whose harmonics such a window does not resolve are left out of `range`.
  PitchFrame(double window_seconds, std::size_t bins, double bin_hz, PitchRange range = {});

  /// Takes a frame's power spectrum. Peaks under `silence`, in the same unit, do not count.
  void read(std::span<const float> power, float silence = 0);
  /// The likeliest pitches among the peaks not yet claimed, the best first.
  [[nodiscard]] std::span<const Pitch> pitches();
  /// Gives the harmonics of `hz` to a voice, so that they count for no other.
  void claim(float hz);

 private:
  struct Peak {
    float hz, weight;
    bool claimed;
  };
  struct Match {
    const Peak* peak = nullptr;
    float closeness = 0, weight = 0;
  };
  [[nodiscard]] float slack_hz(float hz, float fundamental) const;
  [[nodiscard]] std::size_t first_peak_near(float hz) const;
  [[nodiscard]] Match match(float multiple, float fundamental) const;
  void find_peaks(std::span<const float> power, float silence);
  void weigh(float hz);
  void offer(Pitch pitch);

  float window_seconds_, bin_hz_, bins_per_hz_, least_slack_hz_, low_hz_, high_hz_;
  std::vector<float> unpadded_, floor_;
  std::vector<Peak> peaks_;                // and after them a few that no harmonic can match
  std::vector<std::uint32_t> first_peak_;  // from each bin on
  std::vector<Pitch> pitches_;
  bool weighed_ = false;
};

/// How well a Hann frame of `window_seconds` repeats after one period of `hz`: 1 is exactly, and 0
/// not at all.
[[nodiscard]] float periodicity(std::span<const float> power, double bin_hz, double window_seconds,
                                double hz);

}  // namespace partita::hearing
