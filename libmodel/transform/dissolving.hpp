// Prepares a model for a long stretch, under which every atom would ring as a tone.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// How far, from 0 to 1, a stretch by `ratio` counts as long: from 3 up to 6.
[[nodiscard]] float long_stretch_share(double ratio);

/// Where `map` is a long stretch, moves the atoms that stand for noise into the noise layer, and
/// smooths away the random detail of its envelopes. Atoms of a tone or of an attack stay. `rows`
/// has an entry for each atom, and loses those of the atoms that go.
void dissolve_atoms(Rows& model, const TimeMap& map, std::vector<std::size_t>& rows);

}  // namespace partita::transform
