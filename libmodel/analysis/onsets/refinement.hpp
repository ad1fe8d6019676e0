// From a detector's frame to the sample at which the sound stops being predictable.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/analysis/onsets/frames.hpp"

namespace partita::onsets {

/// The squared prediction error, averaged over channels, of samples [first, last). The predictor
/// looks back `memory` seconds. It is fitted to what precedes `known`, as if white noise of power
/// `floor` were added to that.
[[nodiscard]] std::vector<double> prediction_error(const Audio& audio, std::int64_t first,
                                                   std::int64_t known, std::int64_t last,
                                                   double floor, double memory);

/// A detector's finding that an onset lies among samples [first, last).
struct OnsetCandidate {
  std::int64_t first = 0, last = 0;
  float strength = 0;
  /// The candidate is dropped unless the prediction error grows by this factor in power.
  float least_contrast = 1.1F;
};

/// A candidate from `from` to `to` window lengths past the centre of `frame`.
[[nodiscard]] OnsetCandidate candidate_near(const Framing& framing, std::int64_t frame, double from,
                                            double to, float strength);

/// Refines each candidate, drops those where a sound only stops, and keeps the strongest of any
/// that are less than `gap` seconds apart. Returns rising times in seconds.
[[nodiscard]] std::vector<double> refine(const Audio& audio,
                                         std::span<const OnsetCandidate> candidates, double gap);

}  // namespace partita::onsets
