// What the kernels that render and correlate waves share. Highway includes it once for each
// instruction set, after <hwy/highway.h>, so its guard toggles.
#if defined(PARTITA_DSP_KERNEL_PARTS) == defined(HWY_TARGET_TOGGLE)
#ifdef PARTITA_DSP_KERNEL_PARTS
#undef PARTITA_DSP_KERNEL_PARTS
#else
#define PARTITA_DSP_KERNEL_PARTS
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>

#include "libmodel/dsp/math.hpp"

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, 16>;
using Ints = hn::RebindToSigned<Floats>;
using V = hn::Vec<Floats>;

/// sin(2 pi x) for |x| <= 1/4, within 2e-7.
HWY_INLINE V quarter_sine(V x) {
  const Floats d;
  const V x2 = hn::Mul(x, x);
  V sum = hn::MulAdd(hn::Set(d, 39.536706F), x2, hn::Set(d, -76.549782F));
  sum = hn::MulAdd(sum, x2, hn::Set(d, 81.601004F));
  sum = hn::MulAdd(sum, x2, hn::Set(d, -41.341655F));
  return hn::Mul(x, hn::MulAdd(sum, x2, hn::Set(d, 6.2831852F)));
}

/// cos(2 pi x) and sin(2 pi x) for |x| <= 1/2.
HWY_INLINE V cosine(V x) { return quarter_sine(hn::Sub(hn::Set(Floats(), 0.25F), hn::Abs(x))); }
HWY_INLINE V sine(V x) {
  const V size = hn::Abs(x);
  return quarter_sine(hn::CopySign(hn::Min(size, hn::Sub(hn::Set(Floats(), 0.5F), size)), x));
}

HWY_INLINE std::uint32_t fixed_point(double turns) {
  return static_cast<std::uint32_t>(static_cast<std::int64_t>((turns - nearest(turns)) * 0x1p32));
}

/// The phases `start + n step` of each lane n, in fixed point, where they wrap exactly.
HWY_INLINE hn::Vec<Ints> fixed_ramp(std::uint32_t start, std::uint32_t step) {
  const Ints d;
  return hn::Add(hn::Set(d, static_cast<std::int32_t>(start)),
                 hn::Mul(hn::Iota(d, 0), hn::Set(d, static_cast<std::int32_t>(step))));
}

/// The first `count` lanes, which are at least one, and zeros. It touches no memory beyond them.
HWY_INLINE V load_first(const float* from, std::size_t count) {
#if HWY_MEM_OPS_MIGHT_FAULT
  HWY_ALIGN float lanes[16] = {};
  std::copy_n(from, count, lanes);
  return hn::Load(Floats(), lanes);
#else
  return hn::MaskedLoad(hn::FirstN(Floats(), count), Floats(), from);
#endif
}

HWY_INLINE void store_first(V values, float* to, std::size_t count) {
#if HWY_MEM_OPS_MIGHT_FAULT
  HWY_ALIGN float lanes[16];
  hn::Store(values, Floats(), lanes);
  std::copy_n(lanes, count, to);
#else
  hn::BlendedStore(values, hn::FirstN(Floats(), count), Floats(), to);
#endif
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
