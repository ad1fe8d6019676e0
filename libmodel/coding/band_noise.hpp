// The noise of version 2: a level for each of a few bands, from which the decoder fits the model's
// envelope. An error in a level stays in its band, and one in a reflection coefficient does not.
#pragma once

#include <span>

#include "libmodel/coding/quantised.hpp"
#include "libmodel/dsp/warped_prediction.hpp"

namespace partita::coding {

inline constexpr Bounds kBandCounts{2, 64}, kLevelSteps{1, 64}, kDeltaBounds{-4096, 4096};
inline constexpr Int kCoherenceSteps = 4;
inline constexpr std::array<float, 5> kCoherenceBandsHz{0, 500, 1500, 3500, 7500};
/// An envelope is fitted to this many equal bands of warped frequency.
inline constexpr std::size_t kEnvelopeBands = 128;

/// The scale on which the bands' centres lie evenly, from 0 Hz to half the rate.
[[nodiscard]] inline double band_place(double hz) { return std::log1p(hz / 500); }
[[nodiscard]] inline double place_hz(double place) { return 500 * std::expm1(place); }
/// `step` in dB.
[[nodiscard]] inline double level_step_db(Int step) { return step / 4.0; }
/// The warp of a stream's noise layer.
[[nodiscard]] double noise_warp(Int rate);
/// Where the middle of each of `count` equal warped bands lies, counted in the centres of `bands`.
[[nodiscard]] std::vector<double> warped_places(Int rate, std::size_t count, Int bands);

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

/// Turns levels into the frames of a noise layer.
class EnvelopeFitter {
 public:
  EnvelopeFitter(const Header& header, Int bands);

  /// A layer without frames.
  [[nodiscard]] static Noise empty_layer(const Header& header);
  /// Appends one channel of a frame. Without levels it is silent.
  void append(Noise& noise, std::span<const double> levels_db);

 private:
  dsp::WarpedEnvelope envelope_;
  std::vector<double> places_;
  std::vector<float> widths_, density_;
};

void append_coherence(Noise& noise, std::span<const Int> points, Int steps);

[[nodiscard]] Noise restore_band_noise(const Quantised& packet);

}  // namespace partita::coding
