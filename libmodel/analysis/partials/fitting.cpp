#include "libmodel/analysis/partials/fitting.hpp"

#include <algorithm>

#include "libmodel/dsp/tridiagonal.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

using dsp::Complex;
using dsp::kTau;

constexpr double kCutOff = 0.003;      // s
constexpr double kAttackBlur = 0.001;  // s by which the lowered copy spreads an attack backward

/// The normal equations for a correction that is linear between knots, in the phase of each
/// channel. The right side has a real and an imaginary column for each channel.
dsp::Tridiagonal normal_equations(const Knots& partial, const Remainder& remainder) {
  const std::size_t count = partial.size();
  dsp::Tridiagonal system(count, 2 * remainder.channels());
  // A track that is cut off by an onset would be fitted to the next note's attack.
  const bool cut_off = count > 1 && partial.time[count - 1] - partial.time[count - 2] < kCutOff &&
                       knot_power(partial, count - 1) == 0;
  for (std::size_t k = 0; k + 1 < count; ++k) {
    const Audio& sound = remainder.along(partial, k);
    const int rate = sound.rate();
    auto covered = synthesis::coverage(partial, k, rate, 0, sound.length());
    const double span = partial.time[k + 1] - partial.time[k];
    system.diagonal[k] += span / 3;
    system.diagonal[k + 1] += span / 3;
    system.beside[k] = span / 6;
    if (cut_off && k + 2 == count) break;
    if (cut_off && k + 3 == count)
      covered.count -= std::min<std::size_t>(kAttackBlur * rate, covered.count / 2);
    for (std::size_t c = 0; c < remainder.channels(); ++c) {
      dsp::Chirp carrier = carrier_of(partial, k, c, rate).advanced(covered.lead);
      const auto [plain, weighted] =
          dsp::correlate(sound[c].subspan(covered.first, covered.count), carrier);
      const auto later = 2.0 * (weighted + covered.lead * plain) / (span * rate * rate);
      const auto earlier = 2.0 / rate * plain - later;
      system.right(k, 2 * c) += earlier.real();
      system.right(k, 2 * c + 1) += earlier.imag();
      system.right(k + 1, 2 * c) += later.real();
      system.right(k + 1, 2 * c + 1) += later.imag();
    }
  }
  return system;
}

/// A silent end knot has no phase of its own, and continues its neighbour's.
void follow(Knots& partial, std::size_t silent, std::size_t neighbour) {
  const std::size_t channels = partial.channels();
  partial.frequency[silent] = partial.frequency[neighbour];
  const double offset =
      kTau * partial.frequency[silent] * (partial.time[silent] - partial.time[neighbour]);
  for (std::size_t c = 0; c < channels; ++c) {
    partial.phase[silent * channels + c] =
        dsp::wrap(partial.phase[neighbour * channels + c] + offset);
  }
}

}  // namespace

void derive_frequencies(std::span<const double> time, std::span<const double> advances,
                        std::span<const double> amplitude, std::span<float> frequency,
                        double nyquist) {
  if (time.size() < 2) return;
  dsp::Tridiagonal system(time.size(), 1);
  for (std::size_t k = 0; k + 1 < time.size(); ++k) {
    const double per_second = 1 / (time[k + 1] - time[k]);
    const double mean_hz = advances[k] / kTau * per_second;
    const auto [weak, strong] = std::minmax(amplitude[k], amplitude[k + 1]);
    const double weight = per_second * weak;
    // The phase leaps where the amplitude all but vanishes. The frequency is held across that.
    const double tie = per_second * strong * dsp::square(dsp::square(1 - weak / strong));
    system.beside[k] = weight - tie;
    for (const std::size_t row : {k, k + 1}) {
      system.diagonal[row] += 2 * weight + tie;
      system.right(row, 0) += 3 * weight * mean_hz;
    }
  }
  system.solve();
  for (std::size_t k = 0; k < time.size(); ++k) {
    frequency[k] = std::clamp(system.right(k, 0), 1.0, nyquist);
  }
}

std::vector<Complex> local_phasors(const Knots& carrier, const Remainder& sound) {
  dsp::Tridiagonal system = normal_equations(carrier, sound);
  std::vector<Complex> phasors;
  phasors.reserve(carrier.phase.size());
  for (std::size_t k = 0; k < carrier.size(); ++k) {
    const double area = 1.5 * system.diagonal[k];
    for (std::size_t c = 0; c < sound.channels(); ++c) {
      phasors.emplace_back(system.right(k, 2 * c) / area, system.right(k, 2 * c + 1) / area);
    }
  }
  return phasors;
}

double gain_of_halving(const Knots& partial, std::size_t knot, const Remainder& remainder) {
  const Audio& sound = remainder.along(partial, knot);
  const int rate = sound.rate();
  const auto covered = synthesis::coverage(partial, knot, rate, 0, sound.length());
  const std::size_t half = covered.count / 2;
  if (half == 0) return 0;
  double sum = 0;
  for (std::size_t c = 0; c < remainder.channels(); ++c) {
    const dsp::Chirp carrier = carrier_of(partial, knot, c, rate).advanced(covered.lead);
    const auto samples = sound[c].subspan(covered.first, 2 * half);
    const auto rising = dsp::correlate(samples.first(half), carrier);
    const auto falling = dsp::correlate(samples.last(half), carrier.advanced(half));
    sum += dsp::power(falling.plain +
                      (rising.weighted - falling.weighted) / static_cast<double>(half));
  }
  return 3 * sum / static_cast<double>(half) / rate;
}

void refit(Knots& partial, Remainder& remainder, Frequencies frequencies) {
  const std::size_t count = partial.size();
  const std::size_t channels = remainder.channels();
  if (count < 3) return;
  const std::size_t first = knot_power(partial, 0) == 0 ? 1 : 0;
  const std::size_t last = knot_power(partial, count - 1) == 0 ? count - 1 : count;
  dsp::Tridiagonal system = normal_equations(partial, remainder);
  if (first == 1) system.pin(0);
  if (last < count) system.pin(last);
  system.solve();

  remainder.add(partial, 1);
  std::vector<double> advances(count - 1);
  for (std::size_t k = 0; k + 1 < count; ++k) advances[k] = phase_advance(partial, k);
  std::vector<double> amplitudes;
  double previous_offset = 0;
  for (std::size_t k = first; k < last; ++k) {
    std::complex<double> common;
    for (std::size_t c = 0; c < channels; ++c) {
      const std::size_t at = k * channels + c;
      const std::complex<double> fitted(partial.amplitude[at] + system.right(k, 2 * c),
                                        system.right(k, 2 * c + 1));
      partial.amplitude[at] = std::sqrt(dsp::power(fitted));
      partial.phase[at] = dsp::wrap(partial.phase[at] + std::arg(Complex(fitted)));
      common += fitted * static_cast<double>(partial.amplitude[at]);
    }
    const double offset = std::arg(common);
    if (k > first) advances[k - 1] += dsp::wrap(offset - previous_offset);
    previous_offset = offset;
    amplitudes.push_back(std::sqrt(knot_power(partial, k)) + 1e-30);
  }
  if (frequencies == Frequencies::kDerived) {
    derive_frequencies(std::span(partial.time).subspan(first, last - first),
                       std::span(advances).subspan(first), amplitudes,
                       std::span(partial.frequency).subspan(first), 0.9998 * remainder.nyquist());
  }
  if (first == 1) follow(partial, 0, 1);
  if (last < count) follow(partial, last, last - 1);
  remainder.add(partial, -1);
}

std::vector<Agreement> agreement(const Knots& partial, const Remainder& remainder) {
  std::vector<Agreement> pieces(partial.size() - 1);
  const std::size_t channels = remainder.channels();
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    const Audio& sound = remainder.along(partial, k);
    const auto covered = synthesis::coverage(partial, k, sound.rate(), 0, sound.length());
    for (std::size_t c = 0; c < channels; ++c) {
      const dsp::Chirp chirp = piece(partial, k, c, sound.rate()).advanced(covered.lead);
      const double a = partial.amplitude[k * channels + c];
      const double b = partial.amplitude[(k + 1) * channels + c];
      pieces[k].own +=
          static_cast<double>(covered.count) * (a * a + a * b + b * b) / 6 / sound.rate();
      pieces[k].shared +=
          dsp::correlate(sound[c].subspan(covered.first, covered.count), chirp).plain.real() /
          sound.rate();
    }
  }
  return pieces;
}

}  // namespace partita::partials
