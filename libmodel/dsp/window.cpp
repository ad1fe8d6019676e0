#include "libmodel/dsp/window.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"

namespace partita::dsp {

std::vector<float> hann(std::size_t size) {
  std::vector<float> window(size);
  for (std::size_t n = 0; n < size; ++n) window[n] = 0.5 - 0.5 * std::cos(kTau * n / size);
  return window;
}

double blackman_sinc(double x, double reach) {
  if (x == 0) return 1;
  const double angle = kPi * x / reach;
  return (0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle)) * std::sin(kPi * x) /
         (kPi * x);
}

double hann_energy_share(double x) {
  if (x <= 0 || x >= 1) return x <= 0 ? 0 : 1;
  return x - std::sin(kTau * x) * (2 / (3 * kPi)) + std::sin(2 * kTau * x) / (12 * kPi);
}

void read_frame(std::span<const float> signal, std::int64_t first, std::span<const float> window,
                std::span<float> frame) {
  const auto begin = std::clamp<std::int64_t>(-first, 0, std::ssize(window));
  const auto end = std::clamp<std::int64_t>(std::ssize(signal) - first, begin, std::ssize(window));
  std::fill(frame.begin(), frame.begin() + begin, 0.0F);
  if (end > begin) {
    multiply(frame.subspan(begin, end - begin), signal.subspan(first + begin, end - begin),
             window.subspan(begin, end - begin));
  }
  std::fill(frame.begin() + end, frame.end(), 0.0F);
}

}  // namespace partita::dsp
