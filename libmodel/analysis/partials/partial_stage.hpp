// From one segment and its pitches to its partials and voices.
#pragma once

#include "libmodel/analysis/peaks/multiresolution.hpp"

namespace partita::partials {

struct Found {
  std::vector<Partial> partials;
  std::vector<Voice> voices;
};

/// The margin that a segment needs, so that neighbours agree at their boundary.
[[nodiscard]] double margin_seconds(const Settings& settings);

/// Finds the peaks in a segment's remainder.
using PeakSource = std::function<peaks::Resolutions(const analysis::Segment&)>;

[[nodiscard]] Found find(const analysis::Segment& segment, const PeakSource& peaks_of,
                         const analysis::TrackingStage& tracking, const Settings& settings);

}  // namespace partita::partials
