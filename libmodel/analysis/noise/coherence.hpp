// How alike the noise is in neighbouring channels.
#pragma once

#include <partita/noise.hpp>

#include "libmodel/analysis/noise/level_fit.hpp"

namespace partita::noise {

/// Fills in the coherence of each frame of `noise`, in `groups` bands. `remainder` is what `fit`
/// was given.
void relate_channels(Noise& noise, std::size_t groups, const LevelFit& fit, const Audio& remainder);

}  // namespace partita::noise
