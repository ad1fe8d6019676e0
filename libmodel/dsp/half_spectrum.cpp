#include "libmodel/dsp/half_spectrum.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/half_spectrum.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Mixes each bin with its mirror image about the middle of those up to `last`.
void butterflies(const Complex* from, Complex* to, std::size_t last, const Complex* cosines,
                 const Complex* sines, bool forward) {
  const float scale = forward ? 0.5F : 1;
  const float turn = forward ? -scale : scale;
  std::size_t k = 0;
#if HWY_TARGET != HWY_SCALAR
  // Real and imaginary parts stay interleaved, which takes a third of the shuffles.
  const hn::ScalableTag<float> d;
  const hn::Repartition<std::uint64_t, decltype(d)> pairs;
  const std::size_t bins = hn::Lanes(pairs);
  const auto conjugate = hn::OddEven(hn::Set(d, -0.0F), hn::Zero(d));
  for (; 2 * (k + bins) <= last + 1; k += bins) {
    const std::size_t mirror = last + 1 - k - bins;
    const auto a = hn::LoadU(d, reinterpret_cast<const float*>(from + k));
    const auto high = hn::LoadU(d, reinterpret_cast<const float*>(from + mirror));
    const auto b = hn::Xor(hn::BitCast(d, hn::Reverse(pairs, hn::BitCast(pairs, high))), conjugate);
    const auto apart = hn::Sub(a, b);
    const auto sine = hn::LoadU(d, reinterpret_cast<const float*>(sines + k));
    const auto cosine = hn::LoadU(d, reinterpret_cast<const float*>(cosines + k));
    const auto odd = hn::MulAdd(hn::Mul(cosine, hn::Set(d, turn)), hn::Reverse2(d, apart),
                                hn::Mul(hn::Mul(sine, hn::Set(d, -scale)), apart));
    const auto sum = hn::Add(a, b);
    const auto mirrored = hn::Xor(hn::MulSub(sum, hn::Set(d, scale), odd), conjugate);
    hn::StoreU(hn::MulAdd(sum, hn::Set(d, scale), odd), d, reinterpret_cast<float*>(to + k));
    hn::StoreU(hn::BitCast(d, hn::Reverse(pairs, hn::BitCast(pairs, mirrored))), d,
               reinterpret_cast<float*>(to + mirror));
  }
#endif
  for (; 2 * k <= last; ++k) {
    const Complex a = from[k];
    const Complex b = std::conj(from[last - k]);
    const Complex odd = Complex(-scale * sines[k].imag(), turn * cosines[k].imag()) * (a - b);
    to[k] = scale * (a + b) + odd;
    to[last - k] = std::conj(scale * (a + b) - odd);
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(butterflies);

HalfSpectrum::HalfSpectrum(std::size_t size) {
  for (std::size_t k = 0; k <= size / 4; ++k) {
    const auto one = Complex(std::polar(1.0, kTau * k / size));
    cosines_.emplace_back(-one.real(), one.real());
    sines_.emplace_back(one.imag(), one.imag());
  }
}

void HalfSpectrum::unpair(std::span<Complex> pairs, std::span<Complex> bins) const {
  pairs.back() = pairs.front();
  HWY_DYNAMIC_DISPATCH(butterflies)
  (pairs.data(), bins.data(), bins.size() - 1, cosines_.data(), sines_.data(), true);
}

void HalfSpectrum::pair(std::span<const Complex> bins, std::span<Complex> pairs) const {
  const float first = bins.front().real();
  const float last = bins.back().real();
  HWY_DYNAMIC_DISPATCH(butterflies)
  (bins.data(), pairs.data(), bins.size() - 1, cosines_.data(), sines_.data(), false);
  pairs.front() = {first + last, first - last};  // a real signal has no imaginary part in those two
}

}  // namespace partita::dsp
#endif
