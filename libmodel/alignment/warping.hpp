// Dynamic time warping with free ends, from coarse frames to fine ones.
#pragma once

#include <cstddef>
#include <vector>

#include "libmodel/alignment/descriptors.hpp"

namespace partita::alignment {

/// A frame of each take.
struct Cell {
  std::ptrdiff_t a = 0, b = 0;
};

/// It rises in steps of at most one frame, from the start of either take to the end of either.
using Path = std::vector<Cell>;

/// The path with the most similarity, less a penalty for each frame of sound that it passes in one
/// take alone. Its cost is linear in their lengths.
[[nodiscard]] Path warping_path(const Descriptors& a, const Descriptors& b);

/// How many semitones, within two octaves, `b` lies above `a`.
[[nodiscard]] int transposition(const Descriptors& a, const Descriptors& b);

/// Whether they match better than chance would have it: as wholes, or in the middle of `path`.
[[nodiscard]] bool are_related(const Descriptors& a, const Descriptors& b, const Path& path);

}  // namespace partita::alignment
