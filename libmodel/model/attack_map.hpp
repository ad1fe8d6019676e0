// A time map that lets attacks through unstretched.
#pragma once

#include <span>

#include <partita/events.hpp>
#include <partita/warp.hpp>

namespace partita {

/// How long an attack lasts after its onset. A drum's click and a pluck's scrape are over by then,
/// and a longer hold would be heard as a limp in the rhythm.
inline constexpr double kHoldSeconds = 0.012;

/// How long before its onset an attack may begin. A stretch holds that much with it.
inline constexpr double kHoldBeforeSeconds = 0.002;

/// A piece of a map that is this many times as slow as the sound around it is a freeze.
inline constexpr double kFreezeRatio = 8;

/// `map`, but at ratio 1 from `kHoldBeforeSeconds` before each impulsive onset to `kHoldSeconds`
/// after it, and back on `map` by 50 ms. The onsets land where `map` puts them. Spans shrink where
/// onsets are crowded.
[[nodiscard]] TimeMap hold_attacks(const TimeMap& map, std::span<const Onset> onsets);

}  // namespace partita
