#include "libmodel/analysis/onsets/description.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::onsets {
namespace {

using Bands = std::array<double, kOnsetBandsHz.size()>;

constexpr double kSpectrumSeconds = 1024.0 / 44100;

Bands band_powers(const Audio& audio, std::int64_t first, std::span<const float> window,
                  dsp::RealFft& fft) {
  Bands powers{};
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    dsp::read_frame(audio[c], first, window, fft.samples());
    fft.forward();
    std::size_t band = 0;
    for (std::size_t k = 0; k < fft.bins(); ++k) {
      const double hz = static_cast<double>(k) * audio.rate() / fft.size();
      while (band + 1 < powers.size() && hz >= kOnsetBandsHz[band + 1]) ++band;
      powers[band] += dsp::power<double>(fft.spectrum()[k]);
    }
  }
  return powers;
}

/// Compares the frame that ends at the onset with those that hold the attack and what follows it.
void measure_rises(const Audio& audio, std::int64_t at, Onset& onset) {
  dsp::RealFft fft(dsp::fast_fft_size(std::lround(kSpectrumSeconds * audio.rate())));
  const auto window = dsp::hann(fft.size());
  const auto size = std::ssize(window);
  const auto louder = [&](std::int64_t first, std::int64_t second) {
    Bands powers = band_powers(audio, first, window, fft);
    const Bands other = band_powers(audio, second, window, fft);
    for (std::size_t b = 0; b < powers.size(); ++b) powers[b] = std::max(powers[b], other[b]);
    return powers;
  };
  const Bands before = louder(at - size, at - 3 * size / 2);
  const Bands after = louder(at - 3 * size / 8, at);
  const double floor = 1e-7 * *std::max_element(after.begin(), after.end()) + 1e-60;
  for (std::size_t b = 0; b < after.size(); ++b) {
    onset.rise_db[b] = std::max(0.0, dsp::power_to_db((after[b] + floor) / (before[b] + floor)));
  }
}

/// Whether the new sound is near its full power within 3 ms.
bool is_impulsive(const Audio& audio, std::int64_t at) {
  const std::int64_t step = std::max(1L, std::lround(0.003 * audio.rate()));
  const double power = mean_square(audio, at, at + 5 * step);
  if (!(power > 0)) return false;
  // Whitening hides what was sounding already. After a pause it would only distort the envelope.
  const bool after_pause = mean_square(audio, at - step, at) < 0.03 * power;
  const auto error =
      surprise(audio, at - 4 * step, at, at + 5 * step, (after_pause ? 100 : 1e-4) * power);
  const auto mean = [&](int first, int last) {
    return std::accumulate(error.begin() + (first + 4) * step, error.begin() + (last + 4) * step,
                           0.0) /
           static_cast<double>((last - first) * step);
  };
  const double old = after_pause ? 0 : mean(-4, 0);
  return mean(0, 1) - old > 0.13 * (mean(1, 5) - old);
}

}  // namespace

Onset describe(const Audio& audio, double time) {
  Onset onset{.time = time};
  const std::int64_t at = std::llround(time * audio.rate());
  measure_rises(audio, at, onset);
  onset.impulsive = is_impulsive(audio, at);
  return onset;
}

}  // namespace partita::onsets
