// A partial may ring on into a silence, where its negative in the residual cancels it. A stretch
// parts the two, and the vocoder's own gate sees only the residual.
#pragma once

#include <partita/source.hpp>
#include <partita/warp.hpp>

namespace partita {

/// Passes a stretch of `source` on to `sink`, silent where the source was. Keeps only its envelope.
[[nodiscard]] BlockSink keeping_gaps(const AudioSource& source, const Warp& warp,
                                     const BlockSink& sink);

}  // namespace partita
