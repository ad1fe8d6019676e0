// Turns linked peaks into candidate partials that respect the onsets.
#pragma once

#include "libmodel/analysis/peaks/bands.hpp"
#include "libmodel/analysis/stages.hpp"
#include "libmodel/analysis/tracking/prediction.hpp"

namespace partita::partials {

/// One knot for each peak. A zombie point gets no knot, so interpolation stands in for it.
/// Long-window tracks are cut where they jump further than their window allows.
[[nodiscard]] std::vector<Knots> gather(const analysis::PeakFrames& peaks,
                                        std::span<const analysis::Track> tracks, peaks::Pace pace,
                                        const Settings& settings);

/// Two tracks are one if they lie closer than their window could have told apart.
[[nodiscard]] tracking::Limits merging_limits(peaks::Pace pace, const Settings& settings);

/// Cuts each track where an onset begins a new note on it, and drops the pieces that are too short.
[[nodiscard]] std::vector<Knots> cut_at_onsets(const std::vector<Knots>& tracks,
                                               const analysis::Segment& segment, peaks::Pace pace,
                                               const Settings& settings);

/// Whether the frequency moves smoothly, with `over_level` times the variance that the level has.
/// Unresolved neighbours that beat give 1.
[[nodiscard]] bool is_modulated(const Knots& track, double over_level);

/// The median deviation of a track's frequency, weighted by its amplitude.
[[nodiscard]] double wander_hz(const Knots& track);

/// Whether a short-window track lies on a long-window one, about as strong, that sounds before and
/// after it. Its movement is then a passing moment in that tone's beating with its neighbours.
[[nodiscard]] bool is_beat_of(const Knots& track, std::span<const Knots> steady,
                              const Settings& settings);

}  // namespace partita::partials
