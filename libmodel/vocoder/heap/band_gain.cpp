#include <algorithm>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/vocoder/engine/gate.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

struct GainResolution {
  double window_seconds, spacing_erb;
  double smoothing_seconds;  ///< the standard deviation of a Gaussian
  double lowest_hz;
};

// As in hearing, higher bands get a finer time resolution.
constexpr GainResolution kResolutions[] = {{dsp::kLongWindowSeconds, 1.5, 0.015, 0},
                                           {dsp::kShortWindowSeconds, 1.5, 0.005, 350},
                                           {dsp::kShortWindowSeconds / 2, 2, 0.004, 1500}};
constexpr float kLeastGain = 0.0316;  // -30 dB: cutting a smear is harmless
constexpr float kMostGain = 4;        // 12 dB: more would only raise what leaked into the band
constexpr float kQuietShare = 1e-9;   // of the loudest band's power: rounding error lies below it

void smooth(const BandLevels& levels, std::size_t frame, std::span<const float> kernel,
            std::span<float> out) {
  std::ranges::fill(out, 0.0F);
  const std::size_t first = frame - std::min(frame, kernel.size() - 1);
  for (std::size_t n = first; n < std::min(levels.size(), frame + kernel.size()); ++n) {
    dsp::add_scaled(out, levels[n], kernel[n > frame ? n - frame : frame - n]);
  }
}

void match(const StretchPlan& plan, const GainResolution& resolution, Chunk& chunk) {
  const int rate = plan.source.rate();
  const std::size_t size = frame_size(resolution.window_seconds, rate);
  const Grid grid(chunk, size, size / 4);
  Stft stft(size);
  SourceFrames reader(plan, size);
  hearing::Bands bands(stft.bins(), rate, resolution.spacing_erb);

  std::vector<Spectra> frames(grid.count);
  BandLevels wanted, found;
  Spectra source;
  for (std::size_t n = 0; n < grid.count; ++n) {
    reader.read(grid[n], source);
    wanted.push_back(bands.powers(source));
    stft.analyse(chunk, grid[n], size, frames[n]);
    found.push_back(bands.powers(frames[n]));
  }

  const double deviation = resolution.smoothing_seconds * rate / grid.hop;
  std::vector<float> kernel(std::lround(3 * deviation) + 1);
  for (std::size_t n = 0; n < kernel.size(); ++n) {
    kernel[n] = std::exp(-0.5 * dsp::square(n / deviation));
  }
  const double lowest_bin = resolution.lowest_hz * size / rate;
  OverlapAdd sum(chunk);
  std::vector<float> gains(bands.size()), level(bands.size()), bins(stft.bins());
  for (std::size_t n = 0; n < grid.count; ++n) {
    smooth(wanted, n, kernel, gains);
    smooth(found, n, kernel, level);
    const float floor = kQuietShare * std::ranges::max(level) + 1e-30F;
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

void match_bands(const StretchPlan& plan, Chunk& chunk) {
  for (const GainResolution& resolution : kResolutions) match(plan, resolution, chunk);
}

void empty_gaps(const StretchPlan& plan, Chunk& chunk) {
  const Sample step = plan.samples(Gate::kStepSeconds);
  const Sample reach = plan.samples(Gate::kReachSeconds);
  Gate gate(chunk.audio.channels());
  for (Sample end = step * (dsp::floor_div(chunk.first, step) + 2); end <= chunk.end();
       end += step) {
    const Sample centre = plan.timeline.source_at(end);
    gate.apply(chunk, end - step, end, plan.source.around(centre),
               std::min(plan.timeline.source_at(end - reach), centre - reach),
               std::max(plan.timeline.source_at(end + reach), centre + reach));
  }
}

}  // namespace partita::vocoder::heap
