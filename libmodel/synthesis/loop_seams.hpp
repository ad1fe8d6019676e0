// Keeps a sampler's loops seamless in a sound that was stretched, transposed or rendered.
#pragma once

#include <span>

#include <partita/audio.hpp>
#include <partita/metadata.hpp>

namespace partita::synthesis {

/// A sink for the `length` samples of a sound, which passes them on to `sink`. Around the end of
/// each loop it makes the sound what it is around the loop's start, so that neither the jump back
/// nor playing on leaves a step. It holds a few seconds at the most.
[[nodiscard]] BlockSink closing_loops(std::span<const Loop> loops, int rate, std::size_t length,
                                      BlockSink sink);

}  // namespace partita::synthesis
