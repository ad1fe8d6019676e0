// A guess at what lies beyond an end of a sound.
#pragma once

#include <partita/audio.hpp>

namespace partita::dsp {

enum class Direction { kForward, kBackward };

/// How much of a sound's end the prediction is fitted to: a few periods of the lowest notes.
inline constexpr double kEdgeSeconds = 0.1;

/// The `count` samples that linear prediction expects after a sound, or before it. They fade out
/// over their far half.
[[nodiscard]] Audio continuation(const Audio& audio, std::size_t count, Direction direction);

}  // namespace partita::dsp
