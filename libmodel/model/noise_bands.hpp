// Noise as a level for each of a few bands, and the envelope that those levels stand for. The
// bitstream fixes every number here.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include <partita/noise.hpp>

#include "libmodel/dsp/warped_prediction.hpp"

namespace partita {

/// The scale on which the bands' centres lie evenly, from 0 Hz to half the rate.
[[nodiscard]] inline double band_place(double hz) { return std::log1p(hz / 500); }
[[nodiscard]] inline double place_hz(double place) { return 500 * std::expm1(place); }
/// The centre of `band`, which may have a fraction, among `bands` of them.
[[nodiscard]] inline double band_centre_hz(double rate, double band, std::size_t bands) {
  return place_hz(band_place(rate / 2) * band / (bands - 1));
}

/// Where the middle of each of `count` equal warped bands lies, counted in the centres of `bands`.
[[nodiscard]] std::vector<double> warped_places(double rate, double warp, std::size_t count,
                                                std::size_t bands);

/// Turns levels into the frames of a noise layer.
class EnvelopeFitter {
 public:
  EnvelopeFitter(double rate, double warp, std::size_t bands);

  /// Appends one channel of a frame, at the layer's order. Without levels it is silent.
  void append(Noise& noise, std::span<const double> levels_db);

 private:
  dsp::WarpedEnvelope envelope_;
  std::vector<double> places_;
  std::vector<float> widths_, density_;
};

}  // namespace partita
