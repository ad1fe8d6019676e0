// From one segment's peaks to its partials: tracks, voices and their least-squares fit.
#pragma once

#include "libmodel/analysis/peaks/multiresolution.hpp"

namespace partita::partials {

struct Found {
  std::vector<Partial> partials;
  std::vector<Voice> voices;
  std::size_t tracks_before_merging = 0, tracks_after_merging = 0;
};

/// The margin that a segment needs, so that neighbours agree at their boundary.
[[nodiscard]] double margin_seconds(const Settings& settings);

[[nodiscard]] Found find(const analysis::Segment& segment, const peaks::Resolutions& peaks,
                         const analysis::TrackingStage& tracking, const Settings& settings);

}  // namespace partita::partials
