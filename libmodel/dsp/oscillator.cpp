#include "libmodel/dsp/oscillator.hpp"

#include <algorithm>
#include <cstdint>

#include "libmodel/dsp/math.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/oscillator.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "libmodel/dsp/kernel_parts.hpp"

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {

/// Steps through a chirp a vector at a time. The linear part of the phase is kept in fixed point,
/// where it wraps exactly, so only the small curved part suffers float rounding.
class Stepper {
 public:
  HWY_INLINE explicit Stepper(const Chirp& c) {
    const Floats d;
    const std::size_t lanes = hn::Lanes(d);
    linear_ = fixed_ramp(fixed_point(c.p0), fixed_point(c.p1));
    stride_ = hn::Set(Ints(), static_cast<std::int32_t>(fixed_point(c.p1 * lanes)));
    index = hn::Iota(d, 0);
    p2_ = hn::Set(d, c.p2);
    p3_ = hn::Set(d, c.p3);
    start_ = hn::Set(d, c.amplitude);
    slope_ = hn::Set(d, c.slope);
    powers_ = hn::Set(d, 1);
    if (c.growth == 0) return;
    growth_ = std::exp(c.growth);
    for (std::int32_t bit = 1; bit < static_cast<std::int32_t>(lanes); bit *= 2) {
      const auto has = hn::RebindMask(d, hn::TestBit(hn::Iota(Ints(), 0), hn::Set(Ints(), bit)));
      powers_ = hn::IfThenElse(has, hn::Mul(powers_, hn::Set(d, growth_)), powers_);
      growth_ *= growth_;
    }
  }

  [[nodiscard]] HWY_INLINE V turns() const {
    const Floats d;
    const V curve = hn::Mul(hn::Mul(index, index), hn::MulAdd(p3_, index, p2_));
    const V sum = hn::MulAdd(hn::ConvertTo(d, linear_), hn::Set(d, 0x1p-32F), curve);
    return hn::Sub(sum, hn::Round(sum));
  }
  [[nodiscard]] HWY_INLINE V envelope() const {
    return hn::Mul(hn::MulAdd(slope_, index, start_), hn::Mul(powers_, hn::Set(Floats(), gain_)));
  }
  HWY_INLINE void next() {
    linear_ = hn::Add(linear_, stride_);
    index = hn::Add(index, hn::Set(Floats(), hn::Lanes(Floats())));
    gain_ *= growth_;
  }

  V index;

 private:
  hn::Vec<Ints> linear_, stride_;
  V p2_, p3_, start_, slope_, powers_;
  double gain_ = 1, growth_ = 1;
};

void add_run(float* out, std::size_t count, const Chirp& chirp) {
  const Floats d;
  Stepper at(chirp);
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d), at.next()) {
    hn::StoreU(hn::MulAdd(at.envelope(), cosine(at.turns()), hn::LoadU(d, out + n)), d, out + n);
  }
  if (n == count) return;
  const V rest = load_first(out + n, count - n);
  store_first(hn::MulAdd(at.envelope(), cosine(at.turns()), rest), out + n, count - n);
}

void correlate_run(const float* x, std::size_t count, const Chirp& chirp, Moments* sums) {
  const Floats d;
  Stepper at(chirp);
  V re = hn::Zero(d), im = re, weighted_re = re, weighted_im = re;
  const std::size_t whole = count - count % hn::Lanes(d);
  const V tail = whole < count ? load_first(x + whole, count - whole) : hn::Zero(d);
  for (std::size_t n = 0; n < count; n += hn::Lanes(d), at.next()) {
    const V scaled = hn::Mul(n < whole ? hn::LoadU(d, x + n) : tail, at.envelope());
    const V turns = at.turns();
    const V real = hn::Mul(scaled, cosine(turns));
    const V imaginary = hn::Mul(scaled, sine(turns));
    re = hn::Add(re, real);
    im = hn::Sub(im, imaginary);
    weighted_re = hn::MulAdd(real, at.index, weighted_re);
    weighted_im = hn::NegMulAdd(imaginary, at.index, weighted_im);
  }
  sums->plain = {hn::GetLane(hn::SumOfLanes(d, re)), hn::GetLane(hn::SumOfLanes(d, im))};
  sums->weighted = {hn::GetLane(hn::SumOfLanes(d, weighted_re)),
                    hn::GetLane(hn::SumOfLanes(d, weighted_im))};
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {
namespace {

// Restarting from double precision this often keeps the curved part of the phase small.
constexpr std::size_t kRun = 1024;

}  // namespace

HWY_EXPORT(add_run);
HWY_EXPORT(correlate_run);

Chirp Chirp::advanced(double samples) const {
  const double n = samples;
  const double gain = growth == 0 ? 1 : std::exp(growth * n);
  return {p0 + n * (p1 + n * (p2 + n * p3)),
          p1 + n * (2 * p2 + 3 * n * p3),
          p2 + 3 * n * p3,
          p3,
          (amplitude + slope * n) * gain,
          slope * gain,
          growth};
}

void add_chirp(std::span<float> out, const Chirp& chirp) {
  for (std::size_t n = 0; n < out.size(); n += kRun) {
    const std::size_t count = std::min(kRun, out.size() - n);
    HWY_DYNAMIC_DISPATCH(add_run)(&out[n], count, n == 0 ? chirp : chirp.advanced(n));
  }
}

Moments correlate(std::span<const float> x, const Chirp& chirp) {
  Moments total;
  for (std::size_t n = 0; n < x.size(); n += kRun) {
    const std::size_t count = std::min(kRun, x.size() - n);
    Moments run;
    HWY_DYNAMIC_DISPATCH(correlate_run)(&x[n], count, n == 0 ? chirp : chirp.advanced(n), &run);
    total.plain += run.plain;
    total.weighted += run.weighted + static_cast<double>(n) * run.plain;
  }
  return total;
}

}  // namespace partita::dsp
#endif
