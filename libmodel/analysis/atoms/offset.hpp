// The constant part of a sound, as atoms.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::atoms {

/// Half-overlapping atoms of `length` at 0 Hz that add up to the DC offset of the segment's
/// remainder, and still do under any transform. They are subtracted from `remainder`, a copy of it.
/// There are none if the offset is negligible, or would take more than `most` atoms.
[[nodiscard]] Atoms take_offset(const analysis::Segment& segment, Audio& remainder,
                                std::size_t length, double most);

}  // namespace partita::atoms
