#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/vocoder/engine/frozen_noise.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr std::size_t kReach = 5;  // frames: as far as the long window smears
constexpr int kPasses = 2;         // the first brings most of the gain

/// How fast each band's level moves, from 0 to 1, by how far its mean exceeds its geometric mean.
BandLevels fluctuation(const BandLevels& powers) {
  // In nepers of power: 2.6 and 6 dB.
  constexpr SoftThreshold kFluctuating{0.6F, 1.4F};
  BandLevels logs = powers;
  for (auto& frame : logs) {
    for (float& level : frame) level = std::log(level + 1e-30F);
  }
  BandLevels result(powers.size(), std::vector<float>(powers[0].size()));
  std::vector<float> mean_log;
  for (std::size_t n = 0; n < powers.size(); ++n) {
    const std::size_t first = n - std::min(n, kReach);
    const std::size_t last = std::min(n + kReach + 1, powers.size());
    std::vector<float>& mean = result[n];
    mean_log.assign(mean.size(), 0);
    for (std::size_t m = first; m < last; ++m) {
      dsp::add_scaled(mean, powers[m], 1.0F / (last - first));
      dsp::add_scaled(mean_log, logs[m], 1.0F / (last - first));
    }
    for (std::size_t b = 0; b < mean.size(); ++b) {
      mean[b] = kFluctuating(std::log(mean[b] + 1e-30F) - mean_log[b]);
    }
  }
  return result;
}

}  // namespace

void sharpen(const StretchPlan& plan, Chunk& chunk) {
  const std::size_t size = frame_size(dsp::kShortWindowSeconds, plan.source.rate());
  const Grid grid(chunk, size, size / 4);
  const std::vector<Spectra> wanted = read_frames(plan, grid, size);
  Stft stft(size);
  hearing::Bands bands(stft.bins(), plan.source.rate(), kNoiseBandErbs);
  BandLevels powers;
  for (const Spectra& frame : wanted) powers.push_back(bands.powers(frame));
  const BandLevels shares = fluctuation(powers);

  OverlapAdd change(chunk);
  Spectra spectra;
  std::vector<Complex> fit(stft.bins());
  std::vector<float> share(stft.bins());
  for (int pass = 0; pass < kPasses; ++pass) {
    change.clear(chunk.first);
    for (std::size_t n = 0; n < grid.count; ++n) {
      if (std::ranges::max(shares[n]) == 0) {
        stft.add_silence(grid[n], size, change);
        continue;
      }
      stft.analyse(chunk, grid[n], size, spectra);
      spectra.cross(wanted[n], fit);
      dsp::normalise(fit);
      for (std::size_t c = 0; c < spectra.channels(); ++c) {
        const auto to = spectra[c];
        const auto from = wanted[n][c];
        for (std::size_t k = 0; k < to.size(); ++k) to[k] = from[k] * fit[k] - to[k];
      }
      bands.spread(shares[n], share);
      spectra.multiply(share);
      stft.synthesise(spectra, grid[n], size, change);
    }
    change.add_to(chunk);
  }
}

}  // namespace partita::vocoder::heap
