#include "libmodel/edit/filtering.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/steps.hpp"

namespace partita::edit {
namespace {

constexpr std::size_t kWindowsPerTask = 32;
constexpr double kHannBandwidth = 1.5;  // the bins of noise that one bin reads

void filter_chunk(const Audio& audio, const Filter& filter, std::size_t window, dsp::Chunk& out) {
  dsp::Stft stft(window);
  dsp::OverlapAdd sum(out);
  dsp::Spectra spectra;
  std::vector<float> power(stft.bins());
  std::vector<float> gains(stft.bins());
  const dsp::Grid grid(out, window, window / 4);
  for (std::size_t n = 0; n < grid.count; ++n) {
    stft.analyse(audio, grid[n], window, spectra);
    spectra.power(power);
    if (std::ranges::max(power) > 0) {
      const Response response = filter(static_cast<double>(grid[n]) / audio.rate());
      for (std::size_t k = 0; k < gains.size(); ++k) {
        // One bin of noise is too random to steer a gain.
        const double mean = (power[k - std::min<std::size_t>(k, 1)] + power[k] +
                             power[std::min(k + 1, gains.size() - 1)]) /
                            3;
        gains[k] =
            response(static_cast<double>(k) * audio.rate() / window, mean / audio.channels());
      }
      spectra.multiply(gains);
    }
    stft.synthesise(spectra, grid[n], window, sum);
  }
  sum.take(out);
}

}  // namespace

Audio filtered(const Audio& audio, const Filter& filter, dsp::Sample first, std::size_t count) {
  const std::size_t window = dsp::frame_size(kFilterSeconds, audio.rate());
  const std::size_t block = kWindowsPerTask * window;
  Audio result(audio.rate(), audio.channels(), count);
  dsp::parallel_for((count + block - 1) / block, [&](std::size_t task) {
    const auto offset = static_cast<dsp::Sample>(task * block);
    dsp::Chunk chunk{Audio(audio.rate(), audio.channels(), std::min(block, count - task * block)),
                     first + offset};
    filter_chunk(audio, filter, window, chunk);
    result.add(chunk.audio, offset);
  });
  return result;
}

Noise filtered_noise(const Model& model, const Filter& filter) {
  Model none = noise_of(model);
  none.noise = {};
  return blend_noise(model, none, [&filter](double time) -> BandRule {
    return [response = filter(time)](double hz, double density, double) {
      return density * dsp::square(response(hz, 2 * density * kHannBandwidth / kFilterSeconds));
    };
  });
}

}  // namespace partita::edit
