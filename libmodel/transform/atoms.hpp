// Derrien's rules for atoms exactly as published, beside the extended ones of `warp_atoms`.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// An atom centred on an onset, in a band that it marks, moves with it unscaled. Any other scales
/// by `change.warp.time`, and takes its phase by eq. 14-15 from the last overlapping atom of the
/// same frequency, if there is one.
[[nodiscard]] Atoms warp_atoms_as_published(const Change& change);

}  // namespace partita::transform
