// Which rule moves an atom, and Derrien's rules exactly as published.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// Whether an atom is part of a DC offset, which takes no notice of attacks.
[[nodiscard]] bool is_offset(const Atoms& atoms, std::size_t index);

/// The onset whose attack an atom is part of, and with which it moves unscaled; or null.
[[nodiscard]] const Onset* carrying_onset(const Model& model, std::size_t index);

/// An atom centred on an onset, in a band that it marks, moves with it unscaled. Any other scales
/// by `change.warp.time`, and takes its phase by eq. 14-15 from the last overlapping atom of the
/// same frequency, if there is one.
[[nodiscard]] Atoms warp_atoms_as_published(const Change& change);

}  // namespace partita::transform
