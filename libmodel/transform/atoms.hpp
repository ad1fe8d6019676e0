// The atoms that no rule for tones or attacks fits.
#pragma once

#include "libmodel/model/atom_roles.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// Whether an atom is part of a DC offset, which takes no notice of attacks.
[[nodiscard]] bool is_offset(const Atoms& atoms, std::size_t index);

}  // namespace partita::transform
