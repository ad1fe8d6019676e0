// Sounds with known answers, and distances between sounds, for every test.
#pragma once

#include <cmath>
#include <cstddef>
#include <random>

#include <partita/audio.hpp>

#include "libmodel/dsp/math.hpp"

namespace partita::test {

/// The sound whose channel c at t seconds is `wave(t, c)`.
template <class Wave>
Audio generate(int rate, std::size_t channels, double seconds, Wave wave) {
  Audio audio(rate, channels, std::lround(seconds * rate));
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t n = 0; n < audio.length(); ++n) {
      audio[c][n] = static_cast<float>(wave(static_cast<double>(n) / rate, c));
    }
  }
  return audio;
}

inline Audio tone(int rate, double seconds, double hz, double amplitude = 0.5) {
  return generate(rate, 1, seconds,
                  [=](double t, std::size_t) { return amplitude * std::sin(dsp::kTau * hz * t); });
}

inline Audio white_noise(int rate, std::size_t channels, double seconds, double rms,
                         unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal(0, rms);
  return generate(rate, channels, seconds, [&](double, std::size_t) { return normal(random); });
}

/// Mean power over all channels, leaving out `skip` seconds at each end.
inline double level_db(const Audio& audio, double skip = 0) {
  const auto edge = static_cast<std::size_t>(skip * audio.rate());
  double sum = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    for (std::size_t n = edge; n + edge < audio.length(); ++n) {
      sum += dsp::square<double>(audio[c][n]);
    }
  }
  return dsp::power_to_db(sum /
                          static_cast<double>(audio.channels() * (audio.length() - 2 * edge)));
}

inline double snr_db(const Audio& wanted, const Audio& got, double skip = 0) {
  Audio error = wanted;
  error.add(got, 0, -1);
  return level_db(wanted, skip) - level_db(error, skip);
}

}  // namespace partita::test
