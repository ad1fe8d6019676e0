// What happens at an onset, whichever detector found it.
#pragma once

#include <partita/audio.hpp>
#include <partita/events.hpp>

namespace partita::onsets {

/// Measures how much each band rises at `time`, and whether the attack is impulsive.
[[nodiscard]] Onset describe(const Audio& audio, double time);

}  // namespace partita::onsets
