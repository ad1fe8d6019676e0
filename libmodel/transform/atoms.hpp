// Which rule moves an atom.
#pragma once

#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// Whether an atom is part of a DC offset, which takes no notice of attacks.
[[nodiscard]] bool is_offset(const Atoms& atoms, std::size_t index);

/// The attack that lies under an atom's body, and so fixes its phase; or null.
[[nodiscard]] const Onset* attack_under(const Rows& model, std::size_t index);

/// The onset whose attack an atom is part of, and with which it moves unscaled; or null.
[[nodiscard]] const Onset* carrying_onset(const Rows& model, std::size_t index);

}  // namespace partita::transform
