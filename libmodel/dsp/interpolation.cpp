#include "libmodel/dsp/interpolation.hpp"

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {
namespace {

constexpr std::size_t kFractions = 256;  // of a sample; lines between them err by -95 dB
constexpr std::size_t kTaps = 2 * Interpolator::kReach;

}  // namespace

Interpolator::Interpolator() {
  constexpr double kSteepness = 10;  // trades the stop band's depth for `kBandwidth`
  for (std::size_t fraction = 0; fraction <= kFractions; ++fraction) {
    for (std::size_t tap = 0; tap < kTaps; ++tap) {
      const double x = tap + 1.0 - kReach - static_cast<double>(fraction) / kFractions;
      // The exponential of a semicircle: as good as Kaiser's window, with no Bessel function.
      const double window = std::exp(kSteepness * (std::sqrt(1 - square(x / kReach)) - 1));
      taps_.push_back(x == 0 ? 1 : window * std::sin(kPi * x) / (kPi * x));
    }
  }
}

float Interpolator::at(std::span<const float> signal, double position) const {
  const auto whole = static_cast<std::size_t>(position);
  const double place = (position - whole) * kFractions;
  if (place == 0) return signal[whole];
  const auto row = static_cast<std::size_t>(place);
  const auto samples = signal.subspan(whole + 1 - kReach, kTaps);
  const float low = dot(samples, std::span(taps_).subspan(row * kTaps, kTaps));
  const float high = dot(samples, std::span(taps_).subspan((row + 1) * kTaps, kTaps));
  return low + static_cast<float>(place - row) * (high - low);
}

}  // namespace partita::dsp
