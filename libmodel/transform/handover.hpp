// Keeps phase continuous where one partial takes a sound over from another.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// A partial born away from any onset, beside one that is sounding, continues or corrects that
/// one. This gives it that one's rotation at its birth, so that the two still add up as they did.
/// `origins` holds the old index of each partial of `moved`.
void hand_over(const Change& change, std::span<const std::size_t> origins, Partials& moved);

}  // namespace partita::transform
