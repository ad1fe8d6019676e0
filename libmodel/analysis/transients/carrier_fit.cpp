#include "libmodel/analysis/transients/carrier_fit.hpp"

#include <Eigen/Cholesky>

#include <algorithm>
#include <bit>

#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/oscillator.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::transients {
namespace {

using dsp::kTau;
using WidePhasor = std::complex<double>;

constexpr double kWidestStep = 0.3;  // of a peak's width, within which Newton's method is safe
constexpr float kOverElsewhere =
    6;                           // in power; a tone that also sounds before or after is a partial
constexpr double kRidge = 1e-4;  // keeps close sinusoids from growing to cancel each other

dsp::Moments against(std::span<const float> x, double turns) {
  return dsp::correlate(x, {.p1 = turns, .amplitude = 1});
}

std::vector<float> times(std::span<const float> a, std::span<const float> b) {
  std::vector<float> product(a.size());
  for (std::size_t n = 0; n < a.size(); ++n) product[n] = a[n] * b[n];
  return product;
}

}  // namespace

std::vector<float> Carrier::render(std::size_t channel, std::size_t length) const {
  std::vector<float> wave(length);
  for (std::size_t s = 0; s < turns.size(); ++s) {
    const WidePhasor z = phasors[s * (phasors.size() / turns.size()) + channel];
    dsp::add_chirp(wave, {.p0 = std::arg(z) / kTau, .p1 = turns[s], .amplitude = std::abs(z)});
  }
  return wave;
}

Audio fit_phasors(Carrier& carrier, const Audio& window, std::span<const float> envelope) {
  const auto count = std::ssize(carrier.turns);
  const auto channels = static_cast<Eigen::Index>(window.channels());
  const std::vector<float> weight = times(envelope, envelope);
  // Unknown 2 s multiplies the cosine of sinusoid s, and unknown 2 s + 1 minus its sine.
  Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(2 * count, 2 * count);
  for (Eigen::Index i = 0; i < count; ++i) {
    for (Eigen::Index j = 0; j <= i; ++j) {
      const WidePhasor apart = 0.5 * against(weight, carrier.turns[i] - carrier.turns[j]).plain;
      const WidePhasor added = 0.5 * against(weight, carrier.turns[i] + carrier.turns[j]).plain;
      const double ridge = i == j ? kRidge * apart.real() : 0;
      gram(2 * i, 2 * j) = apart.real() + added.real() + ridge;
      gram(2 * i + 1, 2 * j + 1) = apart.real() - added.real() + ridge;
      gram(2 * i + 1, 2 * j) = added.imag() + apart.imag();
      gram(2 * i, 2 * j + 1) = added.imag() - apart.imag();
    }
  }
  Eigen::MatrixXd sides(2 * count, channels);
  for (Eigen::Index c = 0; c < channels; ++c) {
    const std::vector<float> weighted = times(window[c], envelope);
    for (Eigen::Index s = 0; s < count; ++s) {
      const WidePhasor sum = against(weighted, carrier.turns[s]).plain;
      sides(2 * s, c) = sum.real();
      sides(2 * s + 1, c) = sum.imag();
    }
  }
  Eigen::LDLT<Eigen::MatrixXd>(gram).solveInPlace(sides);
  carrier.phasors.clear();
  for (Eigen::Index s = 0; s < count; ++s) {
    for (Eigen::Index c = 0; c < channels; ++c) {
      carrier.phasors.emplace_back(sides(2 * s, c), sides(2 * s + 1, c));
    }
  }
  Audio left = window;
  for (Eigen::Index c = 0; c < channels; ++c) {
    dsp::add_scaled(left[c], times(carrier.render(c, window.length()), envelope), -1);
  }
  return left;
}

void refine_frequencies(Carrier& carrier, const Audio& left, std::span<const float> envelope) {
  std::array<double, 3> moments{1e-300, 0, 0};
  for (std::size_t n = 0; n < envelope.size(); ++n) {
    const double weight = dsp::square(envelope[n]);
    const auto x = static_cast<double>(n);
    moments = {moments[0] + weight, moments[1] + weight * x, moments[2] + weight * x * x};
  }
  const double centre = moments[1] / moments[0];
  const double spread = moments[2] - centre * moments[1];
  const double widest = kWidestStep * std::sqrt(moments[0] / spread);
  std::vector<std::vector<float>> weighted(left.channels());
  for (std::size_t c = 0; c < left.channels(); ++c) weighted[c] = times(left[c], envelope);
  for (std::size_t s = 0; s < carrier.turns.size(); ++s) {
    double slope = 0;
    double power = 1e-300;
    for (std::size_t c = 0; c < left.channels(); ++c) {
      const WidePhasor z = carrier.phasors[s * left.channels() + c];
      const auto [plain, ramped] = against(weighted[c], carrier.turns[s]);
      slope += (std::conj(z) * (ramped - centre * plain)).imag();
      power += dsp::power(z);
    }
    const double step = std::clamp(2 * slope / (power * spread), -widest, widest);
    carrier.turns[s] = std::clamp(carrier.turns[s] + step / kTau, 1e-4, 0.4999);
  }
}

Carrier find_carrier(const Audio& window, std::span<const float> envelope,
                     std::span<const Audio> elsewhere, const CarrierSearch& pursuit) {
  dsp::Framer framer(std::bit_ceil(std::max<std::size_t>(window.length(), 2)));
  std::vector<float> lasting(framer.bins());
  for (const Audio& other : elsewhere) {
    const auto power = framer.power(other, 0, envelope);
    for (std::size_t k = 0; k < power.size(); ++k) lasting[k] = std::max(lasting[k], power[k]);
  }
  const double least =
      pursuit.least_share * dsp::energy_of(window) * dsp::dot(envelope, envelope) / 2;
  Carrier carrier;
  Audio left = window;
  while (carrier.turns.size() < pursuit.most_sinusoids) {
    const auto power = framer.power(left, 0, envelope);
    std::size_t best = 0;
    double most = least;
    for (std::size_t k = 1; k + 1 < power.size(); ++k) {
      if (power[k] > most && power[k] > kOverElsewhere * lasting[k] && power[k] >= power[k - 1] &&
          power[k] >= power[k + 1]) {
        best = k;
        most = power[k];
      }
    }
    if (best == 0) break;
    const double below = std::log(power[best - 1] / most + 1e-30);
    const double above = std::log(power[best + 1] / most + 1e-30);
    const double offset = 0.5 * (below - above) / std::min(below + above, -1e-12);
    carrier.turns.push_back((static_cast<double>(best) + offset) /
                            static_cast<double>(framer.size()));
    left = fit_phasors(carrier, window, envelope);
  }
  return carrier;
}

}  // namespace partita::transients
