// A time map that lets attacks through unstretched.
#pragma once

#include <span>

#include <partita/events.hpp>
#include <partita/warp.hpp>

namespace partita {

/// `map`, but at ratio 1 from 2 ms before each impulsive onset to 12 ms after it, and back on
/// `map` by 50 ms. The onsets land where `map` puts them. Spans shrink where onsets are crowded.
[[nodiscard]] TimeMap hold_attacks(const TimeMap& map, std::span<const Onset> onsets);

}  // namespace partita
