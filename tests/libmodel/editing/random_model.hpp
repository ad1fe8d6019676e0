// Models with something in every layer, drawn from a seed.
#pragma once

#include <random>

#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {

/// One second of stereo at 16 kHz, whose parts all end within it.
inline Model random_model(unsigned seed) {
  std::mt19937 random(seed);
  const auto between = [&random](double low, double high) {
    return static_cast<float>(std::uniform_real_distribution(low, high)(random));
  };
  Model model = silent_model(1, 2, 16000);
  for (int n = 0; n < 20; ++n) {
    const double start = between(0.01, 0.6);
    // One at a time, since compilers evaluate a call's arguments in different orders.
    const double phase = between(-3, 3);
    const double hz = between(100, 4000);
    Partial partial = steady_partial(start, start + between(0.1, 0.38), hz, 1, phase, 2);
    for (float& amplitude : partial.amplitude) amplitude = between(0.01, 0.03);
    model.partials.push_back(partial);
    model.atoms.append({{between(0.1, 0.9)},
                        {between(0.004, 0.1)},
                        {between(100, 4000)},
                        {between(0, 0.03), between(0, 0.03)},
                        {between(-3, 3), between(-3, 3)}},
                       0, 1);
  }
  for (const double time : {0.2, 0.5}) {
    model.onsets.push_back({time});
    model.transients.push_back({time,
                                time < 0.3 ? 0 : between(0.0005, 0.004),
                                between(0.002, 0.02),
                                {between(100, 1000), between(1500, 4000)},
                                {0.1F, 0.2F, 0.15F, 0.05F},
                                {0, 1, 2, 3}});
  }
  model.noise.order = 1;
  for (int n = 0; n <= 50; ++n) {
    model.noise.time.push_back(n / 50.0);
    for (int c = 0; c < 2; ++c) {
      model.noise.gain.push_back(between(0.004, 0.005));
      model.noise.reflection.push_back(between(-0.5, -0.4));
    }
  }
  return model;
}

}  // namespace partita::test
