// Running a vocoder, and measuring what it made.
#pragma once

#include <algorithm>
#include <complex>
#include <string>

#include <partita/transform.hpp>

#include "libmodel/stretch/vocoders.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {

inline Warp warp_of(double ratio, double semitones = 0) {
  const PitchCurve pitch = PitchCurve::from_semitones(semitones);
  return {TimeMap(ratio), pitch, pitch};
}

/// As long as the blocks that the vocoder delivered, whatever it was asked for.
inline Audio vocoded(const Audio& source, std::string_view method, const Warp& warp,
                     const Settings& settings = {}) {
  vocoder::Job job;
  job.warp = warp;
  job.length = mapped_length(source.length(), source.rate(), warp.time);
  job.settings = settings;
  std::vector<std::vector<float>> channels(source.channels());
  vocoder::vocode_by(method, source_of(source), job, [&](const Audio& block) {
    for (std::size_t c = 0; c < channels.size(); ++c) {
      channels[c].insert(channels[c].end(), block[c].begin(), block[c].end());
    }
  });
  return {source.rate(), std::move(channels)};
}

inline Audio between(const Audio& audio, double from, double to) {
  return audio.slice(std::lround(from * audio.rate()), std::lround((to - from) * audio.rate()));
}

/// The complex amplitude of the sinusoid at `hz`, under a Hann window over the whole sound.
inline std::complex<double> amplitude_at(const Audio& audio, double hz, std::size_t channel = 0) {
  const auto count = static_cast<double>(audio.length());
  std::complex<double> sum;
  for (std::size_t n = 0; n < audio.length(); ++n) {
    const double weighted = audio[channel][n] * (1 - std::cos(dsp::kTau * n / count));
    sum += weighted * std::polar(1.0, -dsp::kTau * hz * n / audio.rate());
  }
  return sum * 2.0 / count;
}

/// From the rising zero crossings of a single tone.
inline double frequency_of(const Audio& audio) {
  std::vector<double> crossings;
  for (std::size_t n = 1; n < audio.length(); ++n) {
    const double before = audio[0][n - 1];
    const double now = audio[0][n];
    if (before < 0 && now >= 0) crossings.push_back(n - now / (now - before));
  }
  if (crossings.size() < 2) return 0;
  return audio.rate() * (crossings.size() - 1.0) / (crossings.back() - crossings.front());
}

/// The time of the largest sample within `reach` seconds of `time`, and its size.
inline std::pair<double, float> peak_near(const Audio& audio, double time, double reach) {
  const Audio part = between(audio, time - reach, time + reach);
  const auto peak = std::ranges::max_element(part[0], {}, [](float x) { return std::abs(x); });
  return {time - reach + static_cast<double>(peak - part[0].begin()) / audio.rate(),
          std::abs(*peak)};
}

/// A burst of noise at `time` that dies away in about 30 ms.
inline Audio hit(int rate, double seconds, double time) {
  Audio audio = white_noise(rate, 1, seconds, 0.2, 5);
  for (std::size_t n = 0; n < audio.length(); ++n) {
    const double age = static_cast<double>(n) / rate - time;
    audio[0][n] *= age < 0 ? 0 : std::exp(-age / 0.01);
  }
  return audio;
}

}  // namespace partita::test
