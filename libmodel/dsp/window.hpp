// Windows, and reading a frame through one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace partita::dsp {

/// The periodic Hann window: 0 at the first sample, 1 at sample size / 2.
[[nodiscard]] std::vector<float> hann(std::size_t size);

/// A tap of a low-pass filter, `x` zeros from its middle, under a window that ends at `reach`
/// zeros.
[[nodiscard]] double blackman_sinc(double x, double reach);

/// The share of a Hann window's energy that lies in its first `x`, which may pass 0 or 1.
[[nodiscard]] double hann_energy_share(double x);

/// Fills `frame` with `signal` from sample `first` on, times `window`, and then with zeros.
/// What lies outside `signal` reads as silence.
void read_frame(std::span<const float> signal, std::int64_t first, std::span<const float> window,
                std::span<float> frame);

}  // namespace partita::dsp
