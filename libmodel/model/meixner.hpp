// The envelope of a transient.
#pragma once

#include <cstddef>
#include <vector>

namespace partita {

/// The Meixner function g(n + 1) = g(n) xi sqrt((b + n) / (n + 1)), scaled to a peak of 1, with
/// xi = exp(-1 / (decay rate)) and b = 1 + 2 attack / decay. Gives samples [first, first + count).
[[nodiscard]] std::vector<float> meixner(double attack, double decay, int rate, std::size_t first,
                                         std::size_t count);

/// How long it takes to fall 100 dB below its peak, where rendering stops.
[[nodiscard]] double meixner_seconds(double attack, double decay);

}  // namespace partita
