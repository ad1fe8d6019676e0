// Every number here is the standard's.
#include "libmodel/measures/peaq_ear.hpp"

#include <algorithm>

namespace partita::measures::peaq {
namespace {

constexpr double kLowestHz = 80, kHighestHz = 18000;
constexpr double kBinHz = 1.0 * kRate / kFrame;
constexpr auto kBins = static_cast<std::size_t>(kHighestHz / kBinHz) + 2;
constexpr double kFullScaleDb = 92;
constexpr double kLeastPower = 1e-12;
constexpr double kAddition = 0.4;  // spread powers add after they are raised to this

using Spectrum = std::array<double, kBins>;

double bark(double hz) { return 7 * std::asinh(hz / 650); }

/// A Hann window that gives a sinusoid of 1,019.5 Hz at full scale its level, in its highest bin.
std::vector<float> calibrated_window() {
  const double off_bin = 1019.5 / kBinHz - std::floor(1019.5 / kBinHz);
  const double x = std::min(off_bin, 1 - off_bin) * (kFrame - 1) / kFrame;
  const double peak = std::sin(dsp::kPi * x) / (dsp::kPi * x * (1 - x * x)) * (kFrame - 1) / 4;
  std::vector<float> window(kFrame);
  for (std::size_t n = 0; n < kFrame; ++n) {
    window[n] = dsp::db_to_amplitude(kFullScaleDb) / peak *
                dsp::square(std::sin(dsp::kPi * n / (kFrame - 1)));
  }
  return window;
}

/// The gain of the outer and the middle ear.
const Spectrum& outer_ear() {
  static const Spectrum gains = [] {
    Spectrum made{};
    for (std::size_t k = 1; k < kBins; ++k) {
      const double khz = k * kBinHz / 1000;
      made[k] = dsp::db_to_amplitude(-0.6 * 3.64 * std::pow(khz, -0.8) +
                                     6.5 * std::exp(-0.6 * dsp::square(khz - 3.3)) -
                                     1e-3 * std::pow(khz, 3.6));
    }
    return made;
  }();
  return gains;
}

/// A bin that straddles an edge is shared by its two bands.
Pattern grouped(const Spectrum& magnitudes) {
  static const auto edges = [] {
    std::array<double, kBands + 1> bins{};
    for (std::size_t b = 0; b <= kBands; ++b) bins[b] = band_hz(b) / kBinHz + 0.5;
    return bins;
  }();
  Pattern powers{};
  for (std::size_t b = 0; b < kBands; ++b) {
    for (auto k = static_cast<std::size_t>(edges[b]); k < edges[b + 1]; ++k) {
      powers[b] += (std::min<double>(k + 1, edges[b + 1]) - std::max<double>(k, edges[b])) *
                   dsp::square(magnitudes[k]);
    }
    powers[b] = std::max(powers[b], kLeastPower);
  }
  return powers;
}

/// 1 + ratio + ... to `terms` terms.
double geometric_sum(double ratio, std::size_t terms) {
  return ratio == 1 ? terms : (1 - std::pow(ratio, terms)) / (1 - ratio);
}

/// Each band's power falls off by 27 dB a Bark below it, and the less steeply above the louder it
/// is.
Pattern spread(const Pattern& powers) {
  static const double below = dsp::db_to_power(-27 * kBandBarks);
  static const auto constants = [] {
    std::array<std::array<double, 2>, kBands> made{};
    for (std::size_t b = 0; b < kBands; ++b)
      made[b] = {(-24 - 230 / centre_hz(b)) * kBandBarks, geometric_sum(below, b + 1) - 1};
    return made;
  }();
  Pattern peaks{};
  Pattern falls{};
  for (std::size_t b = 0; b < kBands; ++b) {
    const auto [slope_db, sum_below] = constants[b];
    const double above_db = slope_db + 0.2 * kBandBarks * dsp::power_to_db(powers[b]);
    const double sum = sum_below + geometric_sum(dsp::db_to_power(above_db), kBands - b);
    peaks[b] = std::pow(powers[b] / sum, kAddition);
    falls[b] = dsp::db_to_power(kAddition * above_db);
  }
  Pattern sums = peaks;
  const double fall_below = std::pow(below, kAddition);
  for (std::size_t b = kBands - 1; b-- > 0;) sums[b] += fall_below * sums[b + 1];
  for (std::size_t apart = 1; apart < kBands; ++apart) {
    for (std::size_t b = 0; b + apart < kBands; ++b) sums[b + apart] += peaks[b] *= falls[b];
  }
  for (double& sum : sums) sum *= sum * std::sqrt(sum);
  return sums;
}

Pattern excitation(const Spectrum& magnitudes) {
  static const Pattern flat = [] {
    Pattern ones;
    ones.fill(1);
    return spread(ones);
  }();
  Pattern powers = grouped(magnitudes);
  std::ranges::transform(powers, internal_noise(), powers.begin(), std::plus{});
  std::ranges::transform(spread(powers), flat, powers.begin(), std::divides{});
  return powers;
}

}  // namespace

double band_hz(double bands) {
  return std::min(650 * std::sinh((bark(kLowestHz) + bands * kBandBarks) / 7), kHighestHz);
}

double centre_hz(std::size_t band) {
  return 650 * std::sinh((bark(band_hz(band)) + bark(band_hz(band + 1))) / 14);
}

const Pattern& internal_noise() {
  static const Pattern noise = [] {
    Pattern made{};
    for (std::size_t b = 0; b < kBands; ++b)
      made[b] = dsp::db_to_power(0.4 * 3.64 * std::pow(centre_hz(b) / 1000, -0.8));
    return made;
  }();
  return noise;
}

Ear::Ear() : framer_(calibrated_window(), kFrame) {}

EarFrame Ear::hear(std::span<const float> reference, std::span<const float> other,
                   std::size_t first) {
  const auto magnitudes = [&](std::span<const float> samples) {
    const auto spectrum =
        framer_.spectrum(samples, static_cast<dsp::Sample>(first), framer_.window());
    Spectrum found = outer_ear();
    for (std::size_t k = 0; k < kBins; ++k) found[k] *= std::sqrt(dsp::power<double>(spectrum[k]));
    return found;
  };
  const Spectrum wanted = magnitudes(reference);
  const Spectrum got = magnitudes(other);
  Spectrum error;
  std::ranges::transform(wanted, got, error.begin(), std::minus{});
  return {excitation(wanted), excitation(got), grouped(error)};
}

}  // namespace partita::measures::peaq
