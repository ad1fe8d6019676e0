// The spectral envelope of a model, for moving it apart from the pitch.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// Empty if `warp` moves the envelope with the pitch.
[[nodiscard]] FormantGain formant_gain(const Model& model, const Warp& warp);

}  // namespace partita::transform
