// Measurements of what a player makes.
#pragma once

#include <complex>

#include "tests/support/played_notes.hpp"

namespace partita::test {

/// The sinusoid at `hz` in the first channel, under a Hann window, with its phase at time 0.
inline std::complex<double> phasor_at(const Audio& audio, double hz, double from, double to) {
  const long first = std::lround(from * audio.rate());
  const long count = std::lround((to - from) * audio.rate());
  std::complex<double> sum;
  for (long n = 0; n < count; ++n) {
    sum += dsp::square(std::sin(dsp::kPi * n / count)) * audio[0][first + n] *
           std::polar(1.0, -dsp::kTau * hz * (first + n) / audio.rate());
  }
  return sum * (4.0 / count);
}

inline double tone_db(const Audio& audio, double hz, double from, double to) {
  return dsp::power_to_db(std::norm(phasor_at(audio, hz, from, to)));
}

/// How far the fundamental is from `hz`, every 10 ms.
inline std::vector<double> cents_off(const Audio& audio, double hz, double from, double to) {
  const double window = 4 / hz;
  const double step = std::ceil(audio.rate() / hz) / audio.rate();
  std::vector<double> cents;
  for (int n = 0; from + n * 0.01 < to; ++n) {
    const double time = from + n * 0.01;
    const double angle = std::arg(phasor_at(audio, hz, time + step, time + step + window) /
                                  phasor_at(audio, hz, time, time + window));
    cents.push_back(1200 * std::log2(1 + angle / (dsp::kTau * step * hz)));
  }
  return cents;
}

inline double mean_cents_off(const Audio& audio, double hz, double from, double to) {
  const std::vector<double> cents = cents_off(audio, hz, from, to);
  double sum = 0;
  for (const double each : cents) sum += each;
  return sum / static_cast<double>(cents.size());
}

inline double hz_of_key(double key) { return 440 * std::exp2((key - 69) / 12); }

inline double level_between(const Audio& audio, double from, double to) {
  return level_db(between(audio, from, to));
}

}  // namespace partita::test
