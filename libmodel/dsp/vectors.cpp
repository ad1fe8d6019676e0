#include "libmodel/dsp/vectors.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/vectors.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class T>
T dot_of(const T* a, const T* b, std::size_t count) {
  const hn::ScalableTag<T> d;
  const std::size_t lanes = hn::Lanes(d);
  auto even = hn::Zero(d);
  auto odd = hn::Zero(d);
  std::size_t n = 0;
  for (; n + 2 * lanes <= count; n += 2 * lanes) {
    even = hn::MulAdd(hn::LoadU(d, a + n), hn::LoadU(d, b + n), even);
    odd = hn::MulAdd(hn::LoadU(d, a + n + lanes), hn::LoadU(d, b + n + lanes), odd);
  }
  T sum = hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
  for (; n < count; ++n) sum += a[n] * b[n];
  return sum;
}

float dot_float(const float* a, const float* b, std::size_t n) { return dot_of(a, b, n); }
double dot_double(const double* a, const double* b, std::size_t n) { return dot_of(a, b, n); }

/// Four outputs at a time, which share the loads of the taps.
void filter_run(std::size_t step, const float* x, const float* taps, std::size_t length, float* out,
                std::size_t count) {
  const hn::ScalableTag<float> d;
  const std::size_t whole = length - length % hn::Lanes(d);
  std::size_t n = 0;
  for (; n + 4 <= count && whole == length; n += 4) {
    hn::Vec<decltype(d)> sums[4];
    for (auto& sum : sums) sum = hn::Zero(d);
    for (std::size_t k = 0; k < length; k += hn::Lanes(d)) {
      const auto tap = hn::LoadU(d, taps + k);
      for (std::size_t i = 0; i < 4; ++i)
        sums[i] = hn::MulAdd(hn::LoadU(d, x + (n + i) * step + k), tap, sums[i]);
    }
    for (std::size_t i = 0; i < 4; ++i) out[n + i] = hn::GetLane(hn::SumOfLanes(d, sums[i]));
  }
  for (; n < count; ++n) out[n] = dot_of(x + n * step, taps, length);
}

/// Four vectors at a time, which share each tap and hide the latency of their sums.
void filtered_sum(float* out, std::size_t count, const float* x, const float* taps,
                  std::size_t length) {
  const hn::ScalableTag<float> d;
  const std::size_t lanes = hn::Lanes(d);
  std::size_t n = 0;
  for (; n + 4 * lanes <= count; n += 4 * lanes) {
    hn::Vec<decltype(d)> sums[4];
    for (std::size_t i = 0; i < 4; ++i) sums[i] = hn::LoadU(d, out + n + i * lanes);
    for (std::size_t k = 0; k < length; ++k) {
      for (std::size_t i = 0; i < 4; ++i)
        sums[i] = hn::MulAdd(hn::LoadU(d, x + n + i * lanes + k), hn::Set(d, taps[k]), sums[i]);
    }
    for (std::size_t i = 0; i < 4; ++i) hn::StoreU(sums[i], d, out + n + i * lanes);
  }
  for (; n < count; ++n) out[n] += dot_of(x + n, taps, length);
}

void weighted_sums(const float* signal, const Weights* weights, float* out, std::size_t count) {
  const hn::CappedTag<float, Weights::kWhole> d;
  for (std::size_t b = 0; b < count; ++b) {
    const float* x = signal + weights[b].first;
    const std::span<const float> values = weights[b].values;
    auto sum = hn::Zero(d);
    std::size_t n = 0;
    for (; n + hn::Lanes(d) <= values.size(); n += hn::Lanes(d))
      sum = hn::MulAdd(hn::LoadU(d, x + n), hn::LoadU(d, &values[n]), sum);
    out[b] = hn::GetLane(hn::SumOfLanes(d, sum));
    for (; n < values.size(); ++n) out[b] += x[n] * values[n];
  }
}

Products both_products(const float* a, const float* b, std::size_t count) {
  const hn::ScalableTag<float> d;
  auto cross = hn::Zero(d);
  auto squares = hn::Zero(d);
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, a + n);
    const auto y = hn::LoadU(d, b + n);
    cross = hn::Add(cross, hn::Mul(x, y));
    squares = hn::Add(squares, hn::MulAdd(x, x, hn::Mul(y, y)));
  }
  Products sums{hn::GetLane(hn::SumOfLanes(d, cross)), hn::GetLane(hn::SumOfLanes(d, squares))};
  for (; n < count; ++n) {
    sums.cross += a[n] * b[n];
    sums.squares += a[n] * a[n] + b[n] * b[n];
  }
  return sums;
}

void scaled_sum(float* to, const float* from, std::size_t count, float gain) {
  const hn::ScalableTag<float> d;
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d)) {
    hn::StoreU(hn::MulAdd(hn::LoadU(d, from + n), hn::Set(d, gain), hn::LoadU(d, to + n)), d,
               to + n);
  }
  for (; n < count; ++n) to[n] += gain * from[n];
}

Products lattice(float* a, float* b, std::size_t count, float k) {
  const hn::ScalableTag<float> d;
  auto cross = hn::Zero(d);
  auto squares = hn::Zero(d);
  std::size_t n = 0;
  for (; n + hn::Lanes(d) < count; n += hn::Lanes(d)) {
    const auto x = hn::NegMulAdd(hn::Set(d, k), hn::LoadU(d, b + n + 1), hn::LoadU(d, a + n + 1));
    const auto y = hn::NegMulAdd(hn::Set(d, k), hn::LoadU(d, a + n), hn::LoadU(d, b + n));
    hn::StoreU(x, d, a + n);
    hn::StoreU(y, d, b + n);
    cross = hn::Add(cross, hn::Mul(x, y));
    squares = hn::Add(squares, hn::MulAdd(x, x, hn::Mul(y, y)));
  }
  Products sums{hn::GetLane(hn::SumOfLanes(d, cross)), hn::GetLane(hn::SumOfLanes(d, squares))};
  for (; n + 1 < count; ++n) {
    b[n] -= k * a[n];
    a[n] = a[n + 1] - k * b[n + 1];
    sums.cross += a[n] * b[n];
    sums.squares += a[n] * a[n] + b[n] * b[n];
  }
  return sums;
}

/// An insertion sort without branches, which keeps only the lowest few.
void rank_columns(const std::array<float, kRankedColumns>* rows, std::size_t count, float* out) {
  const hn::CappedTag<float, kRankedColumns> d;
  for (std::size_t column = 0; column < kRankedColumns; column += hn::Lanes(d)) {
    hn::Vec<decltype(d)> lowest[kRankedLowest];
    for (auto& value : lowest) value = hn::Set(d, hwy::HighestValue<float>());
    for (std::size_t row = 0; row < count; ++row) {
      auto carried = hn::LoadU(d, rows[row].data() + column);
      for (auto& value : lowest) {
        const auto higher = hn::Max(value, carried);
        value = hn::Min(value, carried);
        carried = higher;
      }
    }
    hn::StoreU(lowest[kRankedLowest - 1], d, out + column);
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(dot_float);
HWY_EXPORT(dot_double);
HWY_EXPORT(filter_run);
HWY_EXPORT(filtered_sum);
HWY_EXPORT(weighted_sums);
HWY_EXPORT(both_products);
HWY_EXPORT(scaled_sum);
HWY_EXPORT(lattice);
HWY_EXPORT(rank_columns);

float dot(std::span<const float> a, std::span<const float> b) {
  return HWY_DYNAMIC_DISPATCH(dot_float)(a.data(), b.data(), a.size());
}

double dot(std::span<const double> a, std::span<const double> b) {
  return HWY_DYNAMIC_DISPATCH(dot_double)(a.data(), b.data(), a.size());
}

void filter_every(std::size_t step, std::span<const float> signal, std::span<const float> taps,
                  std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(filter_run)
  (step, signal.data(), taps.data(), taps.size(), out.data(), out.size());
}

void add_filtered(std::span<float> out, std::span<const float> signal,
                  std::span<const float> taps) {
  HWY_DYNAMIC_DISPATCH(filtered_sum)
  (out.data(), out.size(), signal.data(), taps.data(), taps.size());
}

void weigh(std::span<const float> signal, std::span<const Weights> weights, std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(weighted_sums)(signal.data(), weights.data(), out.data(), out.size());
}

Products products(std::span<const float> a, std::span<const float> b) {
  return HWY_DYNAMIC_DISPATCH(both_products)(a.data(), b.data(), a.size());
}

void add_scaled(std::span<float> to, std::span<const float> from, float gain) {
  HWY_DYNAMIC_DISPATCH(scaled_sum)(to.data(), from.data(), to.size(), gain);
}

Products lattice_step(std::span<float> a, std::span<float> b, float k) {
  return HWY_DYNAMIC_DISPATCH(lattice)(a.data(), b.data(), a.size(), k);
}

void ranked(std::span<const std::array<float, kRankedColumns>> rows,
            std::array<float, kRankedColumns>& out) {
  HWY_DYNAMIC_DISPATCH(rank_columns)(rows.data(), rows.size(), out.data());
}

}  // namespace partita::dsp
#endif
