#include <algorithm>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/vocoder/engine/bands.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder::heap {
namespace {

struct Resolution {
  double window_seconds, spacing_erb;
  double smoothing_seconds;  ///< the standard deviation of a Gaussian
  double lowest_hz;
};

constexpr float kLeastGain = 0.0316;
constexpr float kMostGain = 4;

/// Band powers, by frame.
using Levels = std::vector<std::vector<float>>;

void smooth(const Levels& levels, std::size_t frame, std::span<const float> kernel,
            std::span<float> out) {
  std::ranges::fill(out, 0.0F);
  const std::size_t first = frame - std::min(frame, kernel.size() - 1);
  for (std::size_t n = first; n < std::min(levels.size(), frame + kernel.size()); ++n) {
    dsp::add_scaled(out, levels[n], kernel[n > frame ? n - frame : frame - n]);
  }
}

void match(const Plan& plan, const Resolution& resolution, Chunk& chunk) {
  const int rate = plan.source.rate();
  const std::size_t size = frame_size(resolution.window_seconds, rate);
  const Grid grid(chunk, size, size / 4);
  Stft stft(size);
  AttackReader reader(plan, size);
  const Bands bands(stft.bins(), rate, resolution.spacing_erb);

  std::vector<Spectra> frames(grid.count);
  Levels wanted(grid.count, std::vector<float>(bands.size()));
  Levels found = wanted;
  std::vector<float> bins(stft.bins());
  Spectra source;
  for (std::size_t n = 0; n < grid.count; ++n) {
    reader.read({plan.timeline.source_at(grid[n]), grid[n], size, size}, source);
    source.power(bins);
    bands.pool(bins, wanted[n]);
    stft.analyse(chunk, grid[n], size, frames[n]);
    frames[n].power(bins);
    bands.pool(bins, found[n]);
  }

  const double deviation = resolution.smoothing_seconds * rate / grid.hop;
  std::vector<float> kernel(std::lround(3 * deviation) + 1);
  for (std::size_t n = 0; n < kernel.size(); ++n) {
    kernel[n] = std::exp(-0.5 * dsp::square(n / deviation));
  }
  const double lowest_bin = resolution.lowest_hz * size / rate;
  OverlapAdd sum(chunk);
  std::vector<float> gains(bands.size()), level(bands.size());
  for (std::size_t n = 0; n < grid.count; ++n) {
    smooth(wanted, n, kernel, gains);
    smooth(found, n, kernel, level);
    const float floor = TUNE(FLOOR, 1e-9) * std::ranges::max(level) + 1e-30F;
    for (std::size_t b = 0; b < gains.size(); ++b) {
      const float gain = std::sqrt((gains[b] + floor) / (level[b] + floor));
      gains[b] = bands.centre_bin(b) < lowest_bin ? 1 : std::clamp(gain, kLeastGain, kMostGain);
    }
    bands.spread(gains, bins);
    frames[n].multiply(bins);
    stft.synthesise(frames[n], grid[n], size, sum);
  }
  sum.take(chunk);
}

}  // namespace

void match_bands(const Plan& plan, Chunk& chunk) {
  for (int n = 0; n < TUNE(GN, 1); ++n) {
  if (TUNE(G1, 1)) match(plan, {TUNE(G1W, 0.0464), TUNE(G1E, 1.5), TUNE(G1S, 0.015), 0}, chunk);
  if (TUNE(G2, 1)) match(plan, {TUNE(G2W, 0.0116), TUNE(G2E, 2), TUNE(G2S, 0.008), TUNE(G2L, 1500)}, chunk);
  }
}

}  // namespace partita::vocoder::heap
