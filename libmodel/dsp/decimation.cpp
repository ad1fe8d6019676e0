#include "libmodel/dsp/decimation.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {

std::vector<float> decimate(std::span<const float> signal, std::size_t factor) {
  if (factor == 1) return {signal.begin(), signal.end()};
  const std::size_t half = 36 * factor;
  std::vector<float> taps(2 * half);
  for (std::size_t n = 0; n < taps.size(); ++n) {
    const double x = kPi * (static_cast<double>(n) - static_cast<double>(half));
    const double blackman = 0.42 + 0.5 * std::cos(x / half) + 0.08 * std::cos(2 * x / half);
    taps[n] = n == half ? 1.0 / factor : blackman * std::sin(x / factor) / x;
  }
  std::vector<float> lowered((signal.size() + factor - 1) / factor);
  taps.resize((taps.size() + 15) / 16 * 16);  // whole vectors
  std::vector<float> padded(signal.size() + taps.size());
  std::ranges::copy(signal, padded.begin() + static_cast<std::ptrdiff_t>(half));
  filter_every(factor, padded, taps, lowered);
  return lowered;
}

}  // namespace partita::dsp
