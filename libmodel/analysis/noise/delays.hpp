// The delay between two microphones.
#pragma once

#include <partita/audio.hpp>

#include "libmodel/dsp/integers.hpp"

namespace partita::noise {

/// How many samples each channel after the first lags the one before it, within 8 ms. It is 0
/// unless much of the spectrum agrees on one lag.
[[nodiscard]] std::vector<dsp::Sample> channel_lags(const Audio& audio);

}  // namespace partita::noise
