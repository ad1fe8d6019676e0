// A noise frame's envelope as equally wide warped bands, to be changed and fitted again.
#pragma once

#include <partita/model.hpp>

#include "libmodel/dsp/warped_prediction.hpp"

namespace partita::transform {

/// Four for each coefficient of the default order.
inline constexpr std::size_t kEnvelopeBands = (dsp::WarpedEnvelope::kPoints - 1) / 2;

/// The frequency at `place`, from 0 to `kEnvelopeBands`, on the axis of the model's noise.
[[nodiscard]] inline double envelope_hz(const Rows& model, double place) {
  return dsp::warped_angle(dsp::kPi * place / kEnvelopeBands, -model.noise.warp) / dsp::kTau *
         model.rate;
}

/// Writes the densities of one `row` of the layer, which is a frame's channel.
inline void read_envelope(dsp::WarpedEnvelope& envelope, const Noise& noise, std::size_t row,
                          std::span<float> bands) {
  const auto points = envelope.density(
      noise.gain[row], std::span(noise.reflection).subspan(row * noise.order, noise.order));
  for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
    bands[b] = (points[2 * b] + 2 * points[2 * b + 1] + points[2 * b + 2]) / 4;
  }
}

}  // namespace partita::transform
