// Between two sounds: both are brought to one timing and pitch, then paired partials are blended.
#pragma once

#include <functional>
#include <span>

#include <partita/edit.hpp>

namespace partita::edit {

/// The map from each moment of `a` to the one of `b` that it meets, up to the ends of both.
using PairMoments = std::function<TimeMap(const Model& a, const Model& b)>;

/// Without `pair_moments`, both sounds are gone through at an even pace.
[[nodiscard]] Model morph(Model a, Model b, std::span<const Amount> amounts,
                          const PairMoments& pair_moments);

}  // namespace partita::edit
