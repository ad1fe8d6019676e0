// Between two sounds: both are brought to one timing and pitch, then paired partials are blended.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include <partita/edit.hpp>

namespace partita::edit {

/// The moments of `a` and `b` that meet, as `alignment::meetings` gives them.
using PairMoments = std::function<std::vector<TimeMap::Anchor>(const Model& a, const Model& b)>;

/// Without `pair_moments`, both sounds are gone through at an even pace.
[[nodiscard]] Model morph(Model a, Model b, std::span<const Amount> amounts,
                          const PairMoments& pair_moments);

}  // namespace partita::edit
