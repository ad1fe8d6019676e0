// Gains that change with time and frequency, on a waveform or on the noise layer.
#pragma once

#include <functional>

#include <partita/model.hpp>

#include "libmodel/dsp/stft.hpp"

namespace partita::edit {

/// The width of each slope of a band that is cut from a waveform. It rings for about 50 ms.
inline constexpr double kEdgeHz = 20;

/// It resolves harmonics 90 Hz apart, and still follows a vibrato.
inline constexpr double kFilterSeconds = 0.046;

/// The gain at `hz`. `power` is the squared amplitude that a window of `kFilterSeconds` reads
/// there.
using Response = std::function<double(double hz, double power)>;

/// The response at one time. Several threads call it at once.
using Filter = std::function<Response(double time)>;

/// `count` samples of the result, from sample `first` on. A gain of 1 changes nothing, so filters
/// whose gains add up to 1 give sounds that add up to `sound`.
[[nodiscard]] Audio filtered(const dsp::Chunk& sound, const Filter& filter, dsp::Sample first,
                             std::size_t count);

/// What is added to the frequency and to the phase of everything alike.
struct FrequencyShift {
  double hz = 0, radians = 0;

  [[nodiscard]] bool any() const { return hz != 0 || radians != 0; }
};
[[nodiscard]] Audio shifted(const Audio& audio, FrequencyShift by);

/// `order` is that of the result; 0 is enough for any filter.
[[nodiscard]] Noise filtered_noise(const Model& model, const Filter& filter, std::size_t order = 0);

}  // namespace partita::edit
