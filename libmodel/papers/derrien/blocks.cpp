#include "libmodel/papers/derrien/blocks.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/papers/derrien/blocks.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::derrien::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kBlock>;

template <bool kSubtract>
HWY_INLINE void update(const Blocks& blocks, const float* real, const float* imaginary,
                       const dsp::Complex* gains) {
  const Tag d;
  for (std::size_t block = 0; block < blocks.count; ++block) {
    auto most = hn::Zero(d);
    for (std::size_t lane = 0; lane < kBlock; lane += hn::Lanes(d)) {
      const std::size_t bin = block * kBlock + lane;
      auto energy = hn::Zero(d);
      for (std::size_t c = 0; c < blocks.channels; ++c) {
        float* at = blocks.products + (block * blocks.channels + c) * 2 * kBlock + lane;
        auto x = hn::LoadU(d, at), y = hn::LoadU(d, at + kBlock);
        if constexpr (kSubtract) {
          const auto a = hn::Set(d, gains[c].real()), b = hn::Set(d, gains[c].imag());
          const auto u = hn::LoadU(d, real + bin), v = hn::LoadU(d, imaginary + bin);
          x = hn::MulAdd(b, v, hn::NegMulAdd(a, u, x));
          y = hn::NegMulAdd(b, u, hn::NegMulAdd(a, v, y));
          hn::StoreU(x, d, at);
          hn::StoreU(y, d, at + kBlock);
        }
        energy = hn::MulAdd(x, x, hn::MulAdd(y, y, energy));
      }
      energy = hn::Mul(energy, hn::LoadU(d, blocks.allowed + bin));
      hn::StoreU(energy, d, blocks.energy + bin);
      most = hn::Max(most, energy);
    }
    blocks.most[block] = hn::GetLane(hn::MaxOfLanes(d, most));
  }
}

void rank_blocks(const Blocks& blocks) { update<false>(blocks, nullptr, nullptr, nullptr); }

void subtract_from_blocks(const Blocks& blocks, const float* real, const float* imaginary,
                          const dsp::Complex* gains) {
  update<true>(blocks, real, imaginary, gains);
}

std::size_t find_highest(const float* values, std::size_t count) {
  const Tag d;
  auto most = hn::Zero(d);
  for (std::size_t n = 0; n < count; n += hn::Lanes(d))
    most = hn::Max(most, hn::LoadU(d, values + n));
  most = hn::MaxOfLanes(d, most);
  for (std::size_t n = 0; n < count; n += hn::Lanes(d)) {
    const auto lane = hn::FindFirstTrue(d, hn::Eq(most, hn::LoadU(d, values + n)));
    if (lane >= 0) return n + lane;
  }
  return 0;
}

}  // namespace partita::derrien::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::derrien {

HWY_EXPORT(rank_blocks);
HWY_EXPORT(subtract_from_blocks);
HWY_EXPORT(find_highest);

void rank(const Blocks& blocks) { HWY_DYNAMIC_DISPATCH(rank_blocks)(blocks); }

void subtract_and_rank(const Blocks& blocks, const float* real, const float* imaginary,
                       const dsp::Complex* gains) {
  HWY_DYNAMIC_DISPATCH(subtract_from_blocks)(blocks, real, imaginary, gains);
}

std::size_t highest(std::span<const float> values) {
  return HWY_DYNAMIC_DISPATCH(find_highest)(values.data(), values.size());
}

}  // namespace partita::derrien
#endif
