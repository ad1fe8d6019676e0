#include "libmodel/dsp/decimation.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::dsp {

std::vector<float> decimate(std::span<const float> signal, std::size_t factor) {
  if (factor == 1) return {signal.begin(), signal.end()};
  constexpr std::size_t kReach = 36;  // samples at the new rate
  const std::size_t half = kReach * factor;
  std::vector<float> taps(2 * half);
  for (std::size_t n = 0; n < taps.size(); ++n) {
    taps[n] = blackman_sinc((static_cast<double>(n) - half) / factor, kReach) / factor;
  }
  std::vector<float> lowered((signal.size() + factor - 1) / factor);
  taps.resize((taps.size() + 15) / 16 * 16);  // whole vectors
  std::vector<float> padded(signal.size() + taps.size());
  std::ranges::copy(signal, padded.begin() + static_cast<std::ptrdiff_t>(half));
  filter_every(factor, padded, taps, lowered);
  return lowered;
}

}  // namespace partita::dsp
