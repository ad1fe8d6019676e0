// The product of two small matrices, on the widest vectors that the processor has.
#pragma once

#include <cstddef>
#include <span>

namespace partita::dsp {

inline constexpr std::size_t kProductRows = 32, kProductColumnGroup = 4;

/// out += a * b, all column by column. `a` and `out` have `kProductRows` rows, and the columns of
/// `b` are a multiple of `kProductColumnGroup`. Eigen's own product keeps to the instructions of
/// the oldest processor that a build supports.
void add_matrix_product(std::span<float> out, std::span<const float> a, std::span<const float> b);

}  // namespace partita::dsp
