// Follows the pitches of a sound through time, several at once if need be.
#pragma once

#include <vector>

#include <partita/audio.hpp>
#include <partita/partials.hpp>

#include "libmodel/hearing/pitch_frame.hpp"

namespace partita::hearing {

/// One contour for each unbroken stretch of pitch, the surest first, with a point every 10 ms or
/// so. Notes that are joined by a glide share a contour. What lies far under `level`, an RMS
/// amplitude, is silence.
[[nodiscard]] std::vector<Voice> track_pitch(const Audio& audio, double level,
                                             PitchRange range = {});

}  // namespace partita::hearing
