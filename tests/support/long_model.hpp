// A model with many blocks of every kind of row, at a rate that makes it cheap to render.
#pragma once

#include <algorithm>
#include <random>

#include <partita/model.hpp>

namespace partita::test {

/// Atoms, partials and voices come in no order of time, and one partial lasts throughout.
inline Model long_model(double seconds, unsigned seed) {
  std::mt19937 random(seed);
  const auto any = [&random](double low, double high) {
    return std::uniform_real_distribution<float>(low, high)(random);
  };
  Model model;
  model.rate = 2000;
  model.length = seconds * model.rate;
  model.noise.order = 1;
  model.noise.seed = seed;
  for (int n = 0; n < 12 * seconds; ++n) {
    const double time = n / 12.0;
    model.onsets.push_back({time + any(0, 0.05), n % 9 == 0});
    model.noise.time.push_back(time);
    model.noise.gain.push_back(any(0, 0.01));
    model.noise.reflection.push_back(any(-0.9, 0.9));
    if (n % 4 == 0)
      model.transients.push_back({time, 0.002F, any(0.005, 0.05), {any(50, 900)}, {0.1F}, {1}});
  }
  for (int n = 0; n < 100 * seconds; ++n) {
    model.atoms.append(
        {{any(0, seconds)}, {any(0.01, 0.1)}, {any(50, 900)}, {any(0, 0.03)}, {any(-3, 3)}}, 0, 1);
  }
  for (int n = 0; n < 4 * seconds; ++n) {
    const auto onset = static_cast<std::int32_t>(random() % model.onsets.size());
    const double start = n == 0 ? 0 : model.onsets[onset].time;
    const double length = n == 0 ? seconds : any(0.1, 2);
    const float hz = any(50, 900);
    Partial partial;
    for (int k = 0; k <= 10 * length; ++k) {
      const float bandwidth = n % 50 == 49 ? 0.3F : 0;
      partial.append({{start + 0.1 * k}, {hz}, {any(0, 0.05)}, {any(-3, 3)}, {bandwidth}, {}}, 0,
                     1);
    }
    if (n % 3 == 1) {
      partial.onset = onset;
      partial.voice = static_cast<std::int32_t>(model.voices.size());
      partial.harmonic = 1;
      model.voices.push_back({{start, start + length}, {hz, hz}});
    }
    model.partials.push_back(partial);
  }
  return model;
}

}  // namespace partita::test
