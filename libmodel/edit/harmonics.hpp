// Which partials of a sound are harmonics of its fundamental, for pairing two sounds in a morph.
#pragma once

#include <optional>

#include <partita/model.hpp>

namespace partita::edit {

/// At each moment, the pitch that explains most of the partials' amplitude.
/// Absent if the sound
/// is mostly inharmonic.
[[nodiscard]] std::optional<Voice> find_fundamental(const Model& model);

/// The multiple of `fundamental` that a partial follows, or `kNone`.
[[nodiscard]] std::int32_t harmonic_number(const Knots& partial, const Voice& fundamental);

}  // namespace partita::edit
