// The noise of version 2: a level for each of a few bands, from which the decoder fits the model's
// envelope. An error in a level stays in its band, and one in a reflection coefficient does not.
#pragma once

#include <span>

#include "libmodel/coding/quantised.hpp"
#include "libmodel/model/noise_bands.hpp"

namespace partita::coding {

inline constexpr Bounds kBandCounts{2, 64}, kLevelSteps{1, 64}, kDeltaBounds{-4096, 4096};
inline constexpr Int kCoherenceSteps = 4;
inline constexpr std::array<float, 5> kCoherenceBandsHz{0, 500, 1500, 3500, 7500};

/// `step` in dB.
[[nodiscard]] inline double level_step_db(Int step) { return step / 4.0; }
/// The warp of a stream's noise layer.
[[nodiscard]] double noise_warp(Int rate);
/// A noise layer without frames.
[[nodiscard]] Noise empty_band_noise(const Header& header);

/// Whether an onset of the packet lies between frame `index` and the one before.
[[nodiscard]] bool follows_onset(const Quantised& packet, std::size_t index);

/// Predicts each level, in dB, from the frames before it, the band below and the channel before.
class LevelPredictor {
 public:
  LevelPredictor(std::size_t channels, std::size_t bands);

  /// Call it for each channel that sounds, and then `predict` and `update` for each band in turn.
  void begin(std::size_t channel, bool after_onset);
  [[nodiscard]] double predict() const;
  void update(double level);

 private:
  struct Band {
    double last = 0, mean = 0, change = 0;
  };
  [[nodiscard]] double held() const;

  std::size_t bands_, channel_ = 0, band_ = 0;
  std::vector<Band> state_;  ///< [channel][band]
  std::vector<bool> has_sounded_;
  bool is_first_ = true, after_onset_ = false;
};

void append_coherence(Noise& noise, std::span<const Int> points, Int steps);

[[nodiscard]] Noise restore_band_noise(const Quantised& packet);

}  // namespace partita::coding
