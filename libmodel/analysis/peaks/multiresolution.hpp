// Runs a peak estimator over every band and frame of a segment.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::peaks {

struct Resolutions {
  analysis::PeakFrames steady;  ///< from each band's long window
  analysis::PeakFrames agile;   ///< from its short one
};

/// The audible peaks of `segment.remainder`. Frames outside the recording are empty.
[[nodiscard]] Resolutions find_peaks(const analysis::Segment& segment,
                                     const analysis::PeakStage& stage, const Settings& settings);

}  // namespace partita::peaks
