#include "libmodel/dsp/half_spectrum.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/half_spectrum.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Mixes the bins from `k` up with their mirror images about the middle, from `last - k` down.
template <class D>
HWY_INLINE void butterfly(D d, float* z, std::size_t k, std::size_t last, const float* cosines,
                          const float* sines, bool forward) {
  float* low = z + 2 * k;
  float* high = z + 2 * (last - k + 1 - hn::Lanes(d));
  hn::Vec<D> ar, ai, br, bi;
  hn::LoadInterleaved2(d, low, ar, ai);
  hn::LoadInterleaved2(d, high, br, bi);
  br = hn::Reverse(d, br);
  bi = hn::Reverse(d, bi);
  const float scale = forward ? 0.5F : 1;
  const auto even_re = hn::Mul(hn::Add(ar, br), hn::Set(d, scale));
  const auto even_im = hn::Mul(hn::Sub(ai, bi), hn::Set(d, scale));
  const auto wr = hn::Mul(hn::LoadU(d, sines + k), hn::Set(d, -scale));
  const auto wi = hn::Mul(hn::LoadU(d, cosines + k), hn::Set(d, forward ? -scale : scale));
  const auto odd_re = hn::NegMulAdd(wi, hn::Add(ai, bi), hn::Mul(wr, hn::Sub(ar, br)));
  const auto odd_im = hn::MulAdd(wi, hn::Sub(ar, br), hn::Mul(wr, hn::Add(ai, bi)));
  hn::StoreInterleaved2(hn::Add(even_re, odd_re), hn::Add(even_im, odd_im), d, low);
  hn::StoreInterleaved2(hn::Reverse(d, hn::Sub(even_re, odd_re)),
                        hn::Reverse(d, hn::Sub(odd_im, even_im)), d, high);
}

void butterflies(Complex* bins, std::size_t last, const float* cosines, const float* sines,
                 bool forward) {
  const hn::ScalableTag<float> wide;
  auto* z = reinterpret_cast<float*>(bins);
  std::size_t k = 0;
  for (; 2 * (k + hn::Lanes(wide)) <= last + 1; k += hn::Lanes(wide))
    butterfly(wide, z, k, last, cosines, sines, forward);
  for (; 2 * k <= last; ++k)
    butterfly(hn::CappedTag<float, 1>(), z, k, last, cosines, sines, forward);
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(butterflies);

HalfSpectrum::HalfSpectrum(std::size_t size) {
  for (std::size_t k = 0; k <= size / 4; ++k) {
    cosines_.push_back(std::cos(kTau * k / size));
    sines_.push_back(std::sin(kTau * k / size));
  }
}

void HalfSpectrum::unpair(std::span<Complex> bins) const {
  bins.back() = bins.front();
  HWY_DYNAMIC_DISPATCH(butterflies)
  (bins.data(), bins.size() - 1, cosines_.data(), sines_.data(), true);
}

void HalfSpectrum::pair(std::span<Complex> bins) const {
  bins.front().imag(0);
  bins.back().imag(0);
  HWY_DYNAMIC_DISPATCH(butterflies)
  (bins.data(), bins.size() - 1, cosines_.data(), sines_.data(), false);
}

}  // namespace partita::dsp
#endif
