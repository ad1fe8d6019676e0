#include "libmodel/analysis/noise/coherence.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::noise {
namespace {

constexpr double kLongestLagSeconds = 0.008;  // the renderer's tiles leave this much room to spread
constexpr float kLeastCorrelation = 0.3;      // diffuse sound stays far below this, at any lag

/// How many samples each channel lags the one before it; 0 unless much of the spectrum agrees. It
/// is the peak of the cross-correlation under the phase transform (Knapp and Carter, 1976).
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

/// The levels of `remainder` with each channel moved back by its lag; nothing if none has one.
std::optional<BandLevels> measure_aligned(Audio remainder, std::span<const dsp::Sample> lags,
                                          const LevelGrid& grid) {
  if (std::ranges::all_of(lags, [](dsp::Sample lag) { return lag == 0; })) return std::nullopt;
  dsp::Sample lag = 0;
  for (std::size_t c = 1; c < remainder.channels(); ++c) {
    lag += lags[c - 1];
    const auto samples = remainder[c];
    const dsp::Sample count = std::ssize(samples);
    std::rotate(samples.begin(), samples.begin() + (lag % count + count) % count, samples.end());
  }
  return grid.measure(remainder);
}

}  // namespace

void relate_channels(Noise& noise, std::size_t groups, const LevelFit& fit,
                     const Audio& remainder) {
  const std::size_t channels = remainder.channels();
  const double rate = remainder.rate();
  const auto edge = [&](std::size_t group) { return group * kMeterBands / groups; };
  for (std::size_t g = 0; g < groups; ++g) {
    const double angle = dsp::warped_angle(dsp::kPi * edge(g) / kMeterBands, -noise.warp);
    noise.coherence_bands.push_back(angle / dsp::kTau * rate);
  }
  const auto coherence = [&](const BandLevels& levels, std::size_t i, std::size_t c,
                             std::size_t g) {
    const float* later = &levels.density[(i * channels + c) * kMeterBands];
    const float* earlier = later - kMeterBands;
    const dsp::Complex* cross = &levels.cross[(i * (channels - 1) + c - 1) * kMeterBands];
    std::complex<double> sum = 0;
    double most = 1e-30;
    for (std::size_t b = edge(g); b < edge(g + 1); ++b) {
      sum += cross[b];
      most += std::sqrt(1.0 * later[b] * earlier[b]);
    }
    return sum / most;
  };
  const std::vector<dsp::Sample> lags = channel_lags(remainder);
  const std::optional<BandLevels> aligned = measure_aligned(remainder, lags, fit.grid);
  for (std::size_t i = 0; i < noise.size(); ++i) {
    for (std::size_t c = 1; c < channels; ++c) {
      for (std::size_t g = 0; g < groups; ++g) {
        const std::complex<double> plain = coherence(fit.measured, i, c, g);
        const std::complex<double> late = aligned ? coherence(*aligned, i, c, g) : 0;
        const auto delay = static_cast<float>(
            -dsp::kTau * coherence_centre(noise.coherence_bands, g) * lags[c - 1] / rate);
        const bool delayed = is_delay(delay) && std::abs(late) > std::abs(plain) && late.real() > 0;
        noise.coherence.push_back(std::min(delayed ? late.real() : std::abs(plain), 1.0));
        noise.coherence_phase.push_back(delayed ? delay : std::arg(plain));
      }
    }
  }
}

}  // namespace partita::noise
