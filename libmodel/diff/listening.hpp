// Compares what two models sound like, on excerpts, so that the cost does not grow with their
// length.
#pragma once

#include <partita/diff.hpp>

namespace partita::diff {

/// By how much B's waveform follows A's, if the two have one waveform. `guess` is right to within
/// a second, and is returned as it is if no sample is better.
[[nodiscard]] std::optional<double> waveform_delay(const Model& a, const Model& b, double guess);

/// How much louder B sounds than A, which it follows by `delay` seconds.
[[nodiscard]] double rendered_gain_db(const Model& a, const Model& b, double delay);

/// For models on one time axis. A sound longer than `seconds` is heard in excerpts that add up to
/// that, and also about each of the times in `suspects`.
[[nodiscard]] Heard listen(const Model& a, const Model& b, double seconds,
                           std::span<const double> suspects = {});

}  // namespace partita::diff
