// Keeps a sound from gaining a step where it starts or ends.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// Parts that cancel on the first or last sample of `source` no longer do in `warped`. For each
/// edge that is asked for and each channel, this returns a short atom that takes up the difference,
/// if there is one.
[[nodiscard]] Atoms keep_edges_at_rest(const Rows& source, const Rows& warped, bool start,
                                       bool end);

}  // namespace partita::transform
