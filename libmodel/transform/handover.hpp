// Keeps phase continuous where one partial takes a sound over from another.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// A partial born away from any onset, beside one that is sounding, continues or corrects that one.
/// This gives it that one's phase offset at its birth, so that the two still add up as they did. A
/// row that continues another starts on that one's last knot again. `origins` holds the old index
/// of each partial of `moved`, whose first `settled` stay as they are.
void hand_over(const WarpContext& context, std::span<const std::size_t> origins,
               std::size_t settled, Partials& moved);

}  // namespace partita::transform
