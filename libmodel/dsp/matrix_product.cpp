#include "libmodel/dsp/matrix_product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/matrix_product.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Two vectors of rows by four columns at a time, whose eight sums stay in registers.
void add_product(float* out, const float* a, const float* b, std::size_t depth,
                 std::size_t columns) {
  const hn::CappedTag<float, kProductRows / 2> d;
  const std::size_t lanes = hn::Lanes(d);
  for (std::size_t column = 0; column < columns; column += kProductColumnGroup) {
    for (std::size_t row = 0; row < kProductRows; row += 2 * lanes) {
      float* const to = out + column * kProductRows + row;
      const float* const from = b + column * depth;
      const auto at = [&](std::size_t n) { return to + n / 2 * kProductRows + n % 2 * lanes; };
      auto s0 = hn::LoadU(d, at(0)), s1 = hn::LoadU(d, at(1));
      auto s2 = hn::LoadU(d, at(2)), s3 = hn::LoadU(d, at(3));
      auto s4 = hn::LoadU(d, at(4)), s5 = hn::LoadU(d, at(5));
      auto s6 = hn::LoadU(d, at(6)), s7 = hn::LoadU(d, at(7));
      for (std::size_t k = 0; k < depth; ++k) {
        const auto upper = hn::LoadU(d, a + k * kProductRows + row);
        const auto lower = hn::LoadU(d, a + k * kProductRows + row + lanes);
        const auto b0 = hn::Set(d, from[k]), b1 = hn::Set(d, from[k + depth]);
        const auto b2 = hn::Set(d, from[k + 2 * depth]), b3 = hn::Set(d, from[k + 3 * depth]);
        s0 = hn::MulAdd(upper, b0, s0);
        s1 = hn::MulAdd(lower, b0, s1);
        s2 = hn::MulAdd(upper, b1, s2);
        s3 = hn::MulAdd(lower, b1, s3);
        s4 = hn::MulAdd(upper, b2, s4);
        s5 = hn::MulAdd(lower, b2, s5);
        s6 = hn::MulAdd(upper, b3, s6);
        s7 = hn::MulAdd(lower, b3, s7);
      }
      hn::StoreU(s0, d, at(0));
      hn::StoreU(s1, d, at(1));
      hn::StoreU(s2, d, at(2));
      hn::StoreU(s3, d, at(3));
      hn::StoreU(s4, d, at(4));
      hn::StoreU(s5, d, at(5));
      hn::StoreU(s6, d, at(6));
      hn::StoreU(s7, d, at(7));
    }
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(add_product);

void add_matrix_product(std::span<float> out, std::span<const float> a, std::span<const float> b) {
  HWY_DYNAMIC_DISPATCH(add_product)
  (out.data(), a.data(), b.data(), a.size() / kProductRows, out.size() / kProductRows);
}

}  // namespace partita::dsp
#endif
