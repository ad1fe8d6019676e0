// From one segment's audio to its partials: peaks, tracks, voices and their least-squares fit.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

struct Found {
  std::vector<Partial> partials;
  std::vector<Voice> voices;
  std::size_t tracks_before_merging = 0, tracks_after_merging = 0;
};

/// The margin that a segment needs, so that neighbours agree at their boundary.
[[nodiscard]] double margin_seconds(const Settings& settings);

[[nodiscard]] Found find(const analysis::Segment& segment, const analysis::PeakStage& peaks,
                         const analysis::TrackingStage& tracking, const Settings& settings);

}  // namespace partita::partials
