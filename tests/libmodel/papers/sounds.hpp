// The simplest sounds for which the papers promise a result, and measures of that result.
#pragma once

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window.hpp"
#include "tests/libmodel/vocoder/support.hpp"

namespace partita::test {

/// A sinusoid that starts at full strength at `start`.
inline Audio gated_tone(int rate, double seconds, double start, double hz, double amplitude = 0.5) {
  return generate(rate, 1, seconds, [=](double t, std::size_t) {
    return t < start ? 0 : amplitude * std::cos(dsp::kTau * hz * (t - start));
  });
}

/// The first three modes of a free bar, as in a glockenspiel.
inline Audio struck_bar(int rate, double seconds, double start, double hz) {
  return generate(rate, 1, seconds, [=](double t, std::size_t) {
    double sum = 0;
    for (const double mode : {1.0, 2.756, 5.404})
      sum +=
          std::cos(dsp::kTau * hz * mode * (t - start)) * std::exp(-6 * mode * (t - start)) / mode;
    return t < start ? 0 : 0.4 * sum;
  });
}

/// The share of the energy that lies outside the main lobe of a Hann window around `hz`, and the
/// three side lobes on each side.
inline double off_tone_db(const Audio& audio, double hz) {
  dsp::Framer framer(dsp::hann(audio.length()), dsp::fast_fft_size(audio.length()));
  const auto power = framer.power(audio, 0, framer.window());
  double off = 0, all = 0;
  for (std::size_t k = 0; k < power.size(); ++k) {
    all += power[k];
    if (std::abs(1.0 * k * audio.rate() / framer.size() - hz) * audio.seconds() > 5)
      off += power[k];
  }
  return dsp::power_to_db(off / all);
}

/// The level from 40 to 8 ms ahead of an attack, over that of its first 32 ms.
inline double ahead_db(const Audio& audio, double time) {
  return level_db(between(audio, time - 0.04, time - 0.008)) -
         level_db(between(audio, time, time + 0.032));
}

/// How far the phase of the tone at `hz` after `time` is from where that before it leads, in rad.
inline double phase_jump(const Audio& audio, double hz, double time) {
  const auto before = amplitude_at(between(audio, time - 0.2, time - 0.1), hz);
  const auto after = amplitude_at(between(audio, time + 0.1, time + 0.2), hz);
  return std::abs(dsp::wrap(std::arg(after / before) - dsp::kTau * hz * 0.3));
}

/// Takes out low tones, and keeps a click in its place.
inline Audio second_difference(const Audio& audio) {
  Audio difference = audio;
  for (const int shift : {-1, 1}) difference.add(audio, shift, -0.5);
  return difference;
}

}  // namespace partita::test
