// Small vector kernels, chosen at run time. The spans of one call have equal sizes.
#pragma once

#include <span>

namespace partita::dsp {

[[nodiscard]] float dot(std::span<const float> a, std::span<const float> b);
[[nodiscard]] double dot(std::span<const double> a, std::span<const double> b);

/// The sums of a b and of a^2 + b^2, in one pass.
struct Products {
  float cross = 0, squares = 0;
};
[[nodiscard]] Products products(std::span<const float> a, std::span<const float> b);

/// to += gain * from.
void add_scaled(std::span<float> to, std::span<const float> from, float gain);

/// (a, b) = (a - k b, b - k a).
void lattice_step(std::span<float> a, std::span<float> b, float k);

}  // namespace partita::dsp
