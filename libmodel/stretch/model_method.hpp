// The default method: clean partials from their parameters, and all else through the vocoder.
#pragma once

#include <partita/stretch.hpp>

namespace partita {

void stretch_by_model(const AudioSource& source, const Warp& warp, const BlockSink& sink,
                      const StretchOptions& options);

}  // namespace partita
