// Stretching a seamless loop into one.
#pragma once

#include <functional>

#include <partita/audio.hpp>
#include <partita/warp.hpp>

namespace partita {

using Stretcher = std::function<Audio(Audio source, const Warp& warp)>;

/// Stretches the loop with its own end before it and its own start after it. The end of the result
/// then glides, in phase and in level, into what led up to its start.
[[nodiscard]] Audio stretch_loop(const Audio& loop, const Warp& warp, const Stretcher& stretcher);

}  // namespace partita
