#include "libmodel/dsp/linear_prediction.hpp"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>

#include "libmodel/dsp/vectors.hpp"

namespace partita::dsp {

std::vector<double> burg(std::span<const float> signal, std::size_t order) {
  if (signal.size() < 2) return {};
  const std::size_t length = signal.size() - 1;
  // Aligned, since a vector that straddles two cache lines costs twice as much.
  const auto one = hwy::AllocateAligned<float>(length);
  const auto other = hwy::AllocateAligned<float>(length);
  if (!one || !other) throw std::bad_alloc();
  const std::span<float> ahead(one.get(), length);
  const std::span<float> behind(other.get(), length);
  std::ranges::copy(signal.last(length), ahead.begin());
  std::ranges::copy(signal.first(length), behind.begin());
  std::vector<double> predictor;
  predictor.reserve(order);
  constexpr double kRoundingShare = 1e-16;  // of the energy: what is left below it is no signal
  const double exact = kRoundingShare * dot(signal, signal);
  Products sums = products(ahead, behind);
  for (std::size_t m = 1; m <= order && m < signal.size() && sums.squares > exact; ++m) {
    const double k = std::clamp(2.0 * sums.cross / sums.squares, -1.0, 1.0);
    const std::size_t count = signal.size() - m;
    sums = lattice_step(ahead.first(count), behind.first(count), static_cast<float>(k));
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
  // A vector load of what was only just stored would stall, so the latest terms are added singly.
  const std::size_t older = order - std::min<std::size_t>(order, 8);
  for (std::size_t n = 0; known + n < signal.size(); ++n) {
    double sum =
        dot(std::span(reversed).first(older), std::span<const double>(history).subspan(n, older));
    for (std::size_t i = older; i < order; ++i) sum += reversed[i] * history[n + i];
    history[order + n] = sum;
    signal[known + n] = static_cast<float>(sum);
  }
}

}  // namespace partita::dsp
