// Small vector kernels, chosen at run time. The spans of one call have equal sizes.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace partita::dsp {

[[nodiscard]] float dot(std::span<const float> a, std::span<const float> b);
[[nodiscard]] double dot(std::span<const double> a, std::span<const double> b);

/// out[n] is the dot product of `taps` and `signal` from n * `step` on, all within `signal`.
void filter_every(std::size_t step, std::span<const float> signal, std::span<const float> taps,
                  std::span<float> out);

/// out[n] += the dot product of `taps` and `signal` from n on, all within `signal`.
void add_filtered(std::span<float> out, std::span<const float> signal, std::span<const float> taps);

/// Weights for the values of a signal from `first` on. Whole multiples of `kWhole` are quickest.
struct Weights {
  static constexpr std::size_t kWhole = 8;
  std::size_t first = 0;
  std::vector<float> values;
};
/// out[n] is the sum of `signal` under weights[n].
void weigh(std::span<const float> signal, std::span<const Weights> weights, std::span<float> out);

/// The sums of a b and of a^2 + b^2, in one pass.
struct Products {
  float cross = 0, squares = 0;
};
[[nodiscard]] Products products(std::span<const float> a, std::span<const float> b);

/// to += gain * from.
void add_scaled(std::span<float> to, std::span<const float> from, float gain);

/// One stage of a lattice filter: (a[n], b[n]) = (a[n + 1] - k b[n + 1], b[n] - k a[n]), for all
/// but the last n. Returns the `products` of what it wrote.
Products lattice_step(std::span<float> a, std::span<float> b, float k);

/// How many columns `ranked` takes at once, and how many of the lowest it can choose from.
inline constexpr std::size_t kRankedColumns = 16, kRankedLowest = 9;
/// The `kRankedLowest`th lowest value in each column of `rows`.
void ranked(std::span<const std::array<float, kRankedColumns>> rows,
            std::array<float, kRankedColumns>& out);

}  // namespace partita::dsp
