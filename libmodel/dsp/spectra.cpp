#include "libmodel/dsp/spectra.hpp"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/spectra.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Runs `Kernel::at` over whole vectors, and then over the bins that are left, one by one.
template <class Kernel, class... Columns>
HWY_INLINE void for_bins(std::size_t count, Columns... columns) {
  const hn::ScalableTag<float> wide;
  std::size_t k = 0;
  for (; k + hn::Lanes(wide) <= count; k += hn::Lanes(wide)) Kernel::at(wide, (columns + k)...);
  for (; k < count; ++k) Kernel::at(hn::CappedTag<float, 1>(), (columns + k)...);
}

template <class D>
HWY_INLINE void load(D d, const Complex* z, hn::Vec<D>& re, hn::Vec<D>& im) {
  hn::LoadInterleaved2(d, reinterpret_cast<const float*>(z), re, im);
}

template <class D>
HWY_INLINE void store(D d, Complex* z, hn::Vec<D> re, hn::Vec<D> im) {
  hn::StoreInterleaved2(re, im, d, reinterpret_cast<float*>(z));
}

template <class D, std::size_t kTerms>
HWY_INLINE hn::Vec<D> polynomial(D d, hn::Vec<D> x, const double (&rising)[kTerms], double scale) {
  auto sum = hn::Set(d, static_cast<float>(rising[kTerms - 1] * scale));
  for (std::size_t n = kTerms - 1; n-- > 0;) {
    sum = hn::MulAdd(sum, x, hn::Set(d, static_cast<float>(rising[n] * scale)));
  }
  return sum;
}

struct AddPower {
  template <class D>
  static HWY_INLINE void at(D d, float* sum, const Complex* a) {
    hn::Vec<D> re, im;
    load(d, a, re, im);
    hn::StoreU(hn::MulAdd(re, re, hn::MulAdd(im, im, hn::LoadU(d, sum))), d, sum);
  }
};

struct AddCross {
  template <class D>
  static HWY_INLINE void at(D d, Complex* sum, const Complex* a, const Complex* b) {
    hn::Vec<D> re, im, ar, ai, br, bi;
    load(d, sum, re, im);
    load(d, a, ar, ai);
    load(d, b, br, bi);
    store(d, sum, hn::MulAdd(ar, br, hn::MulAdd(ai, bi, re)),
          hn::MulAdd(ai, br, hn::NegMulAdd(ar, bi, im)));
  }
};

struct AddProduct {
  template <class D>
  static HWY_INLINE void at(D d, float* sum, const float* a, const float* b) {
    hn::StoreU(hn::MulAdd(hn::LoadU(d, a), hn::LoadU(d, b), hn::LoadU(d, sum)), d, sum);
  }
};

struct Multiply {
  template <class D>
  static HWY_INLINE void at(D d, float* out, const float* a, const float* b) {
    hn::StoreU(hn::Mul(hn::LoadU(d, a), hn::LoadU(d, b)), d, out);
  }
  template <class D>
  static HWY_INLINE void at(D d, Complex* out, const Complex* a, const Complex* b) {
    hn::Vec<D> ar, ai, br, bi;
    load(d, a, ar, ai);
    load(d, b, br, bi);
    store(d, out, hn::NegMulAdd(ai, bi, hn::Mul(ar, br)), hn::MulAdd(ai, br, hn::Mul(ar, bi)));
  }
  template <class D>
  static HWY_INLINE void at(D d, Complex* out, const Complex* a, const float* b) {
    hn::Vec<D> re, im;
    load(d, a, re, im);
    store(d, out, hn::Mul(re, hn::LoadU(d, b)), hn::Mul(im, hn::LoadU(d, b)));
  }
};

constexpr float kTiny = 1e-36F;  // keeps 0 / 0 away, and is still a normal number

struct Normalise {
  template <class D>
  static HWY_INLINE void at(D d, Complex* z) {
    hn::Vec<D> re, im;
    load(d, z, re, im);
    // Scaled first, so that the squares neither overflow nor vanish.
    const auto one = hn::Set(d, 1);
    const auto size = hn::Max(hn::Abs(re), hn::Abs(im));
    const auto scale = hn::Div(one, hn::Max(size, hn::Set(d, kTiny)));
    re = hn::IfThenElse(hn::Lt(size, hn::Set(d, kTiny)), one, hn::Mul(re, scale));
    im = hn::Mul(im, scale);
    const auto gain = hn::Div(one, hn::Sqrt(hn::MulAdd(re, re, hn::Mul(im, im))));
    store(d, z, hn::Mul(re, gain), hn::Mul(im, gain));
  }
};

struct ToTurns {
  template <class D>
  static HWY_INLINE void at(D d, float* turns, const Complex* z) {
    // atan(x) / x in powers of x^2, for x up to 1: Abramowitz and Stegun, 4.4.49.
    static constexpr double kAtan[] = {1,
                                       -0.3333314528,
                                       0.1999355085,
                                       -0.1420889944,
                                       0.1065626393,
                                       -0.0752896400,
                                       0.0429096138,
                                       -0.0161657367,
                                       0.0028662257};
    hn::Vec<D> re, im;
    load(d, z, re, im);
    const auto x = hn::Abs(re);
    const auto y = hn::Abs(im);
    const auto slope = hn::Div(hn::Min(x, y), hn::Max(hn::Max(x, y), hn::Set(d, kTiny)));
    auto angle = hn::Mul(slope, polynomial(d, hn::Mul(slope, slope), kAtan, 1 / kTau));
    angle = hn::IfThenElse(hn::Gt(y, x), hn::Sub(hn::Set(d, 0.25F), angle), angle);
    angle = hn::IfThenElse(hn::Lt(re, hn::Zero(d)), hn::Sub(hn::Set(d, 0.5F), angle), angle);
    hn::StoreU(hn::CopySign(angle, im), d, turns);
  }
};

struct FromTurns {
  template <class D>
  static HWY_INLINE void at(D d, Complex* z, const float* turns) {
    static constexpr double kSine[] = {1,           -1.0 / 6,     1.0 / 120,
                                       -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800};
    static constexpr double kCosine[] = {1,           -1.0 / 2,       1.0 / 24,       -1.0 / 720,
                                         1.0 / 40320, -1.0 / 3628800, 1.0 / 479001600};
    // Taylor series for half the angle, which is then doubled.
    const auto whole = hn::LoadU(d, turns);
    const auto half = hn::Mul(hn::Sub(whole, hn::Round(whole)), hn::Set(d, kPi));
    const auto square = hn::Mul(half, half);
    const auto twice_sine = hn::Mul(half, polynomial(d, square, kSine, 2));
    const auto cosine = polynomial(d, square, kCosine, 1);
    store(d, z, hn::NegMulAdd(hn::Mul(twice_sine, hn::Set(d, 0.5F)), twice_sine, hn::Set(d, 1)),
          hn::Mul(twice_sine, cosine));
  }
};

void power_sum(std::size_t n, float* sum, const Complex* a) { for_bins<AddPower>(n, sum, a); }
void cross_sum(std::size_t n, Complex* sum, const Complex* a, const Complex* b) {
  for_bins<AddCross>(n, sum, a, b);
}
void product_sum(std::size_t n, float* sum, const float* a, const float* b) {
  for_bins<AddProduct>(n, sum, a, b);
}
void complex_product(std::size_t n, Complex* out, const Complex* a, const Complex* b) {
  for_bins<Multiply>(n, out, a, b);
}
void real_product(std::size_t n, Complex* out, const Complex* a, const float* b) {
  for_bins<Multiply>(n, out, a, b);
}
void plain_product(std::size_t n, float* out, const float* a, const float* b) {
  for_bins<Multiply>(n, out, a, b);
}
void push_on(std::size_t count, float* z, float* last, float momentum) {
  const hn::ScalableTag<float> d;
  std::size_t k = 0;
  for (; k + hn::Lanes(d) <= count; k += hn::Lanes(d)) {
    const auto now = hn::LoadU(d, z + k);
    hn::StoreU(hn::MulAdd(hn::Sub(now, hn::LoadU(d, last + k)), hn::Set(d, momentum), now), d,
               z + k);
    hn::StoreU(now, d, last + k);
  }
  for (; k < count; ++k) z[k] += momentum * (z[k] - std::exchange(last[k], z[k]));
}
void unit(std::size_t n, Complex* z) { for_bins<Normalise>(n, z); }
void angle(std::size_t n, float* turns, const Complex* z) { for_bins<ToTurns>(n, turns, z); }
void phasor(std::size_t n, Complex* z, const float* turns) { for_bins<FromTurns>(n, z, turns); }

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(power_sum);
HWY_EXPORT(cross_sum);
HWY_EXPORT(product_sum);
HWY_EXPORT(complex_product);
HWY_EXPORT(real_product);
HWY_EXPORT(plain_product);
HWY_EXPORT(push_on);
HWY_EXPORT(unit);
HWY_EXPORT(angle);
HWY_EXPORT(phasor);

void add_power(std::span<float> sum, std::span<const Complex> a) {
  HWY_DYNAMIC_DISPATCH(power_sum)(sum.size(), sum.data(), a.data());
}

void add_cross(std::span<Complex> sum, std::span<const Complex> a, std::span<const Complex> b) {
  HWY_DYNAMIC_DISPATCH(cross_sum)(sum.size(), sum.data(), a.data(), b.data());
}

void add_product(std::span<float> sum, std::span<const float> a, std::span<const float> b) {
  HWY_DYNAMIC_DISPATCH(product_sum)(sum.size(), sum.data(), a.data(), b.data());
}

void multiply(std::span<Complex> out, std::span<const Complex> a, std::span<const Complex> b) {
  HWY_DYNAMIC_DISPATCH(complex_product)(out.size(), out.data(), a.data(), b.data());
}

void multiply(std::span<Complex> out, std::span<const Complex> a, std::span<const float> b) {
  HWY_DYNAMIC_DISPATCH(real_product)(out.size(), out.data(), a.data(), b.data());
}

void multiply(std::span<float> out, std::span<const float> a, std::span<const float> b) {
  HWY_DYNAMIC_DISPATCH(plain_product)(out.size(), out.data(), a.data(), b.data());
}

void add_momentum(std::span<Complex> z, std::span<Complex> last, float momentum) {
  const auto parts = [](std::span<Complex> values) {
    return reinterpret_cast<float*>(values.data());
  };
  HWY_DYNAMIC_DISPATCH(push_on)(2 * z.size(), parts(z), parts(last), momentum);
}

void normalise(std::span<Complex> z) { HWY_DYNAMIC_DISPATCH(unit)(z.size(), z.data()); }

void to_turns(std::span<float> turns, std::span<const Complex> z) {
  HWY_DYNAMIC_DISPATCH(angle)(turns.size(), turns.data(), z.data());
}

void from_turns(std::span<Complex> z, std::span<const float> turns) {
  HWY_DYNAMIC_DISPATCH(phasor)(z.size(), z.data(), turns.data());
}

}  // namespace partita::dsp
#endif
