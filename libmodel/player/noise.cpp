#include "libmodel/player/noise.hpp"

#include <cmath>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/noise_excitation.hpp"

namespace partita::player {
namespace {

constexpr std::size_t kWhiteWindows = 512;  // 6 s: noise that repeats so rarely is not recognised

/// Its squares add up to 1 at half overlap.
std::vector<float> sine_window(int rate) {
  std::vector<float> window = dsp::hann(2 * kNoiseHop * frame_length(rate));
  for (float& weight : window) weight = std::sqrt(weight);
  return window;
}

}  // namespace

NoiseTable noise_of(const Audio& remainder, double fundamental_hz) {
  const std::size_t hop = kNoiseHop * frame_length(remainder.rate());
  dsp::Framer framer(sine_window(remainder.rate()), 2 * hop);
  NoiseTable table;
  table.windows = remainder.length() / hop + 1;
  table.bins = framer.bins();
  const std::size_t last = table.bins - 1;
  for (std::size_t k = 0; k <= last; ++k) {
    const double hz = 1.0 * k * remainder.rate() / framer.size();
    table.harmonic.push_back(
        std::clamp<double>(std::round(hz / fundamental_hz), 1, kMostHarmonics));
  }
  double cross = 0;
  double total = 1e-30;
  for (std::size_t window = 0; window < table.windows; ++window) {
    for (std::size_t c = 0; c < remainder.channels(); ++c) {
      const auto bins =
          framer.spectrum_around(remainder[c], static_cast<dsp::Sample>(window * hop));
      for (std::size_t k = 0; k <= last; ++k) {
        // Smoothed, or its chance dips would add to those of the white noise.
        const float sides =
            dsp::power(bins[k > 0 ? k - 1 : 1]) + dsp::power(bins[k < last ? k + 1 : last - 1]);
        const float envelope = std::sqrt((dsp::power(bins[k]) + sides) / 3 + 1e-20F);
        table.envelope.push_back(envelope);
        table.excitation.push_back(bins[k] / envelope);
        if (c == 0) continue;
        const std::size_t at = table.excitation.size() - 1;
        const dsp::Complex left = table.excitation[at - table.bins];
        const dsp::Complex right = table.excitation[at];
        cross += envelope * (left * std::conj(right)).real();
        total += envelope * (dsp::power(left) + dsp::power(right)) / 2;
      }
    }
  }
  table.coherence = remainder.channels() == 1 ? 1 : std::clamp(cross / total, -1.0, 1.0);
  return table;
}

void add_noise_power(const Patch& patch, int frame, std::span<double> by_harmonic) {
  const NoiseTable& noise = patch.noise;
  const double scale = 2 / dsp::square(noise.bins - 1.0) / patch.channels;
  const float* envelope = &noise.envelope[frame / kNoiseHop * patch.channels * noise.bins];
  for (std::size_t c = 0; c < patch.channels; ++c) {
    for (const std::size_t harmonic : noise.harmonic)
      by_harmonic[harmonic - 1] += scale * dsp::square(*envelope++);
  }
}

NoiseShaper::NoiseShaper(int rate)
    : window_(sine_window(rate)),
      fft_(window_.size()),
      spectra_(kStereo, fft_.bins()),
      source_(fft_.bins() + 1),
      envelope_(fft_.bins()) {
  const std::size_t hop = window_.size() / 2;
  std::vector<float> noise((kWhiteWindows + 1) * hop);
  synthesis::NoiseExcitation(rate, 1).fill(noise, 0, 0);
  const float to_unit_power = 1 / std::sqrt(static_cast<float>(hop));
  for (std::size_t window = 0; window < kWhiteWindows; ++window) {
    dsp::read_frame(noise, static_cast<std::int64_t>(window * hop), window_, fft_.samples());
    fft_.forward();
    for (const dsp::Complex bin : fft_.spectrum()) white_.push_back(bin * to_unit_power);
  }
}

std::span<const dsp::Complex> NoiseShaper::white(std::size_t channel) const {
  const std::size_t window = (place_ + channel * kWhiteWindows / 2) % kWhiteWindows;
  return std::span(white_).subspan(window * fft_.bins(), fft_.bins());
}

void NoiseShaper::begin(std::size_t channels, std::size_t place) {
  channels_ = channels;
  place_ = place;
  for (std::size_t c = 0; c < channels_; ++c) std::ranges::fill(spectra_[c], 0);
}

void NoiseShaper::add(const Patch& patch, const NoiseVoicing& voicing) {
  const NoiseTable& table = patch.noise;
  const std::size_t bins = table.bins;
  const std::size_t window = std::min(voicing.window, table.windows - 1);
  // A transposition keeps the power of each band, and so not its density.
  const float gain = voicing.weight / std::sqrt(voicing.ratio) / fft_.size();
  const float step = 1 / voicing.ratio;
  const auto count = static_cast<int>(std::min<double>((bins - 1.0) * voicing.ratio + 1, bins));
  const float fresh = std::sqrt(1 - dsp::square(voicing.own));
  for (std::size_t c = 0; c < channels_; ++c) {
    const std::size_t row = (window * patch.channels + std::min(c, patch.channels - 1)) * bins;
    for (std::size_t k = 0; k < bins; ++k)
      source_[k] = gain * table.envelope[row + k] * voicing.gains[table.harmonic[k] - 1];
    for (int k = 0; k < count; ++k) {
      const float place = k * step;
      const auto below = static_cast<int>(place);
      envelope_[k] = source_[below] + (place - below) * (source_[below + 1] - source_[below]);
    }
    const float shared = c == 0 ? 1 : table.coherence;
    const auto mix = [&, out = spectra_[c]](const dsp::Complex* excitation, float amplitude) {
      if (amplitude == 0) return;
      for (int k = 0; k < count; ++k) out[k] += excitation[k] * (amplitude * envelope_[k]);
    };
    mix(&table.excitation[row], voicing.own);
    mix(white(0).data(), fresh * shared);
    mix(white(1).data(), fresh * std::sqrt(1 - dsp::square(shared)));
  }
}

void NoiseShaper::finish(Audio& sum) {
  const auto hop = std::ssize(window_) / 2;
  for (std::size_t c = 0; c < channels_; ++c) {
    std::fill(std::shift_left(sum[c].begin(), sum[c].end(), hop), sum[c].end(), 0.0F);
    fft_.inverse(spectra_[c]);
    dsp::add_product(sum[c], window_, fft_.samples());
  }
}

}  // namespace partita::player
