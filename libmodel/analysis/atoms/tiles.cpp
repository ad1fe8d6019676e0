#include "libmodel/analysis/atoms/tiles.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/analysis/atoms/tiles.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::atoms::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, kTileBins>;

HWY_INLINE std::size_t subtract_channels(const TileRun run, std::size_t channels,
                                         std::uint32_t* risen) {
  const Floats d;
  std::size_t count = 0;
  for (std::size_t frame = 0; frame < run.frames; ++frame) {
    const auto turn_real = hn::Set(d, run.turns[frame].real());
    const auto turn_imaginary = hn::Set(d, run.turns[frame].imag());
    bool rose = false;
    for (std::size_t n = 0; n < kTileBins; n += hn::Lanes(d)) {
      const auto x = hn::LoadU(d, run.kernel_real + frame * run.kernel_stride + n);
      const auto y = hn::LoadU(d, run.kernel_imaginary + frame * run.kernel_stride + n);
      const auto real = hn::NegMulAdd(y, turn_imaginary, hn::Mul(x, turn_real));
      const auto imaginary = hn::MulAdd(x, turn_imaginary, hn::Mul(y, turn_real));
      float* weights = run.tiles + frame * tile_floats(channels) + n;
      auto power = hn::Zero(d);
      for (std::size_t c = 0; c < channels; ++c) {
        float* at = weights + (1 + 2 * c) * kTileBins;
        const auto a = hn::Set(d, run.amplitudes[c].real());
        const auto b = hn::Set(d, run.amplitudes[c].imag());
        const auto u = hn::MulAdd(b, imaginary, hn::NegMulAdd(a, real, hn::LoadU(d, at)));
        const auto v =
            hn::NegMulAdd(b, real, hn::NegMulAdd(a, imaginary, hn::LoadU(d, at + kTileBins)));
        hn::StoreU(u, d, at);
        hn::StoreU(v, d, at + kTileBins);
        power = hn::MulAdd(u, u, hn::MulAdd(v, v, power));
      }
      const auto score = hn::Mul(power, hn::LoadU(d, weights));
      rose |= !hn::AllFalse(d, hn::Gt(score, hn::Set(d, run.bounds[frame])));
    }
    risen[count] = static_cast<std::uint32_t>(frame);
    count += rose ? 1 : 0;
  }
  return count;
}

std::size_t subtract_run(const TileRun& run, std::uint32_t* risen) {
  // With a constant count, the loop over channels unrolls.
  if (run.channels == 2) return subtract_channels(run, 2, risen);
  return subtract_channels(run, run.channels, risen);
}

float score_bins(const float* tile, std::size_t channels, float* scores) {
  const Floats d;
  auto best = hn::Zero(d);
  for (std::size_t n = 0; n < kTileBins; n += hn::Lanes(d)) {
    auto power = hn::Zero(d);
    for (std::size_t part = 1; part <= 2 * channels; ++part) {
      const auto x = hn::LoadU(d, tile + part * kTileBins + n);
      power = hn::MulAdd(x, x, power);
    }
    const auto score = hn::Mul(power, hn::LoadU(d, tile + n));
    hn::StoreU(score, d, scores + n);
    best = hn::Max(best, score);
  }
  return hn::GetLane(hn::MaxOfLanes(d, best));
}

}  // namespace partita::atoms::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::atoms {

HWY_EXPORT(subtract_run);
HWY_EXPORT(score_bins);

std::size_t subtract_from_tiles(const TileRun& run, std::uint32_t* risen) {
  return HWY_DYNAMIC_DISPATCH(subtract_run)(run, risen);
}

float score_tile(const float* tile, std::size_t channels, float* scores) {
  return HWY_DYNAMIC_DISPATCH(score_bins)(tile, channels, scores);
}

}  // namespace partita::atoms
#endif
