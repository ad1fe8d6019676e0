// Linear prediction of a signal from its own past.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::dsp {

/// Burg's stable predictor: x[n] is about the sum of a[i] * x[n - 1 - i]. It has fewer than
/// `order` terms if `signal` is short, or is already predicted exactly.
[[nodiscard]] std::vector<double> burg(std::span<const float> signal, std::size_t order);

/// Overwrites `signal` from sample `known` on with what `predictor` expects.
void extrapolate(std::span<float> signal, std::size_t known, std::span<const double> predictor);

}  // namespace partita::dsp
