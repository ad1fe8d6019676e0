// The entropy coder's trained state at the start of each packet.
#pragma once

#include <span>

#include "libmodel/coding/symbols.hpp"

namespace partita::coding {

/// A prior's logit is a whole number of these, which are a sixth of a bit.
inline constexpr Int kPriorUnit = 683;
/// In the table, that number is a character's distance from this one.
inline constexpr char kPriorZero = 'O';

/// Sets the logits of a field's `weights`.
void set_priors(Field field, std::span<Weight> weights);

}  // namespace partita::coding
