#include "libmodel/analysis/noise/delays.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/window_lengths.hpp"

namespace partita::noise {
namespace {

constexpr double kLongestLagSeconds = 0.008;  // the renderer's tiles leave this much room to spread
constexpr float kLeastCorrelation = 0.3;      // diffuse sound stays far below this, at any lag

}  // namespace

// Cross-correlation under the phase transform (Knapp and Carter, 1976).
std::vector<dsp::Sample> channel_lags(const Audio& audio) {
  const std::size_t size = dsp::frame_size(dsp::kLongWindowSeconds, audio.rate());
  dsp::Stft stft(size);
  dsp::Spectra frame;
  dsp::Spectra cross(audio.channels() - 1, stft.bins());
  for (std::size_t centre = size / 2; centre < audio.length(); centre += size) {
    stft.analyse(audio, centre, size, frame);
    for (std::size_t c = 1; c < audio.channels(); ++c)
      dsp::add_cross(cross[c - 1], frame[c], frame[c - 1]);
  }
  const dsp::Sample reach = dsp::to_samples(kLongestLagSeconds, audio.rate());
  dsp::RealFft fft(size);
  std::vector<dsp::Sample> lags(cross.channels());
  for (std::size_t pair = 0; pair < lags.size(); ++pair) {
    std::ranges::copy(cross[pair], fft.spectrum().begin());
    dsp::normalise(fft.spectrum());
    fft.inverse();
    float best = kLeastCorrelation * size;
    for (dsp::Sample lag = -reach; lag <= reach; ++lag) {
      const float correlation = fft.samples()[(lag + size) % size];
      if (correlation <= best) continue;
      best = correlation;
      lags[pair] = lag;
    }
  }
  return lags;
}

}  // namespace partita::noise
