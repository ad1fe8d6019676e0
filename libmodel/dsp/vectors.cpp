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

void lattice(float* a, float* b, std::size_t count, float k) {
  const hn::ScalableTag<float> d;
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, a + n);
    const auto y = hn::LoadU(d, b + n);
    hn::StoreU(hn::NegMulAdd(hn::Set(d, k), y, x), d, a + n);
    hn::StoreU(hn::NegMulAdd(hn::Set(d, k), x, y), d, b + n);
  }
  for (; n < count; ++n) {
    const float x = a[n];
    a[n] -= k * b[n];
    b[n] -= k * x;
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(dot_float);
HWY_EXPORT(dot_double);
HWY_EXPORT(both_products);
HWY_EXPORT(scaled_sum);
HWY_EXPORT(lattice);

float dot(std::span<const float> a, std::span<const float> b) {
  return HWY_DYNAMIC_DISPATCH(dot_float)(a.data(), b.data(), a.size());
}

double dot(std::span<const double> a, std::span<const double> b) {
  return HWY_DYNAMIC_DISPATCH(dot_double)(a.data(), b.data(), a.size());
}

Products products(std::span<const float> a, std::span<const float> b) {
  return HWY_DYNAMIC_DISPATCH(both_products)(a.data(), b.data(), a.size());
}

void add_scaled(std::span<float> to, std::span<const float> from, float gain) {
  HWY_DYNAMIC_DISPATCH(scaled_sum)(to.data(), from.data(), to.size(), gain);
}

void lattice_step(std::span<float> a, std::span<float> b, float k) {
  HWY_DYNAMIC_DISPATCH(lattice)(a.data(), b.data(), a.size(), k);
}

}  // namespace partita::dsp
#endif
