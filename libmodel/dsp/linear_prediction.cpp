#include "libmodel/dsp/linear_prediction.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {

std::vector<double> burg(std::span<const float> signal, std::size_t order) {
  std::vector<float> ahead(signal.begin(), signal.end());
  std::vector<float> behind = ahead;
  std::vector<double> predictor;
  constexpr double kRoundingShare = 1e-16;  // of the energy: what is left below it is no signal
  const double exact = kRoundingShare * dot(signal, signal);
  for (std::size_t m = 1; m <= order && m < signal.size(); ++m) {
    const auto forward = std::span(ahead).subspan(m);
    const auto backward = std::span(behind).first(forward.size());
    const auto [cross, energy] = products(forward, backward);
    if (energy <= exact) break;
    const double k = std::clamp(2.0 * cross / energy, -1.0, 1.0);
    lattice_step(forward, backward, static_cast<float>(k));
    const std::size_t terms = predictor.size();
    for (std::size_t i = 0; 2 * i < terms; ++i) {
      const double low = predictor[i];
      const double high = predictor[terms - 1 - i];
      predictor[i] = low - k * high;
      predictor[terms - 1 - i] = high - k * low;
    }
    predictor.push_back(k);
  }
  return predictor;
}

void extrapolate(std::span<float> signal, std::size_t known, std::span<const double> predictor) {
  // In double: the poles of steady tones lie too close together for float coefficients.
  const std::size_t order = predictor.size();
  const std::vector<double> reversed(predictor.rbegin(), predictor.rend());
  std::vector<double> history(order + signal.size() - known);
  for (std::size_t i = 1; i <= std::min(order, known); ++i) history[order - i] = signal[known - i];
  for (std::size_t n = 0; known + n < signal.size(); ++n) {
    history[order + n] = dot(reversed, std::span<const double>(history).subspan(n, order));
    signal[known + n] = static_cast<float>(history[order + n]);
  }
}

}  // namespace partita::dsp
