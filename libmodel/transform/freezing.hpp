// The level of the noise that a freeze holds.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// A noise frame averages over longer than a short burst lasts, whose shape lies in its atoms. This
/// renders the source at `moment`, and brings the bands of the last frame of `to` to what sounds
/// there and is held by no partial or atom. That frame came from the context's frame `origin`, by
/// way of `moved`.
void match_held_noise(const WarpContext& context, double moment, std::size_t origin,
                      const Noise& moved, Noise& to);

}  // namespace partita::transform
