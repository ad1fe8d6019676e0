// Gains that change with time and frequency, on a waveform or on the noise layer.
#pragma once

#include <functional>

#include <partita/model.hpp>

#include "libmodel/dsp/stft.hpp"

namespace partita::edit {

/// It parts harmonics 90 Hz apart, and still follows a vibrato.
inline constexpr double kFilterSeconds = 0.046;

/// The gain at `hz`. `power` is the squared amplitude that a window of `kFilterSeconds` reads
/// there.
using Response = std::function<double(double hz, double power)>;

/// The response at one time. Several threads call it at once.
using Filter = std::function<Response(double time)>;

/// `count` samples of the result, from sample `first` on. A gain of 1 changes nothing, so filters
/// whose gains add up to 1 give sounds that add up to `audio`.
[[nodiscard]] Audio filtered(const Audio& audio, const Filter& filter, dsp::Sample first,
                             std::size_t count);

[[nodiscard]] inline Audio filtered(const Audio& audio, const Filter& filter) {
  return filtered(audio, filter, 0, audio.length());
}

[[nodiscard]] Noise filtered_noise(const Model& model, const Filter& filter);

}  // namespace partita::edit
