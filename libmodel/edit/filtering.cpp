#include "libmodel/edit/filtering.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/steps.hpp"

namespace partita::edit {
namespace {

constexpr std::size_t kWindowsPerTask = 32;
constexpr double kHannBandwidth = 1.5;  // the bins of noise that one bin reads

void filter_chunk(const dsp::Chunk& sound, const Filter& filter, std::size_t window,
                  dsp::Chunk& out) {
  const Audio& audio = sound.audio;
  dsp::Stft stft(window);
  dsp::OverlapAdd sum(out);
  dsp::Spectra spectra;
  std::vector<float> power(stft.bins());
  std::vector<float> gains(stft.bins());
  const dsp::Grid grid(out, window, window / 4);
  for (std::size_t n = 0; n < grid.count; ++n) {
    stft.analyse(sound, grid[n], window, spectra);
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

Audio filtered(const dsp::Chunk& sound, const Filter& filter, dsp::Sample first,
               std::size_t count) {
  const Audio& audio = sound.audio;
  const std::size_t window = dsp::frame_size(kFilterSeconds, audio.rate());
  const std::size_t block = kWindowsPerTask * window;
  Audio result(audio.rate(), audio.channels(), count);
  dsp::parallel_for((count + block - 1) / block, [&](std::size_t task) {
    const auto offset = static_cast<dsp::Sample>(task * block);
    dsp::Chunk chunk{Audio(audio.rate(), audio.channels(), std::min(block, count - task * block)),
                     first + offset};
    filter_chunk(sound, filter, window, chunk);
    result.add(chunk.audio, offset);
  });
  return result;
}

Audio shifted(const Audio& audio, FrequencyShift by) {
  // The sound, and the same a quarter of a cycle ahead, are the two sides of its analytic signal.
  const std::size_t window = dsp::frame_size(kFilterSeconds, audio.rate());
  dsp::Chunk ahead{Audio(audio.rate(), audio.channels(), audio.length())};
  dsp::Stft stft(window);
  dsp::OverlapAdd sum(ahead);
  dsp::Spectra spectra;
  const std::vector<dsp::Complex> quarter(stft.bins(), {0, 1});
  const dsp::Grid grid(ahead, window, window / 4);
  for (std::size_t n = 0; n < grid.count; ++n) {
    stft.analyse(audio, grid[n], window, spectra);
    spectra.multiply(quarter);
    stft.synthesise(spectra, grid[n], window, sum);
  }
  sum.take(ahead);
  for (std::size_t n = 0; n < audio.length(); ++n) {
    const auto turn = std::polar(1.0, by.radians + dsp::kTau * by.hz * n / audio.rate());
    for (std::size_t c = 0; c < audio.channels(); ++c)
      ahead.audio[c][n] = turn.real() * audio[c][n] + turn.imag() * ahead.audio[c][n];
  }
  return std::move(ahead.audio);
}

Noise filtered_noise(const Model& model, const Filter& filter, std::size_t order) {
  Model none = noise_of(model);
  none.noise = {};
  return blend_noise(
      model, none,
      [&filter](double time) -> BandRule {
        return [response = filter(time)](double hz, double density, double) {
          return density * dsp::square(response(hz, 2 * density * kHannBandwidth / kFilterSeconds));
        };
      },
      order);
}

}  // namespace partita::edit
