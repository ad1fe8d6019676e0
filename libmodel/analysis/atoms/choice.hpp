// What the atoms stage's settings add to the masking model when an atom is chosen.
#pragma once

#include "libmodel/analysis/atoms/search.hpp"
#include "libmodel/analysis/segment_masking.hpp"

namespace partita::atoms {

/// All must outlive the rules that it gives.
struct AtomChoice {
  const analysis::Segment& segment;
  const Settings& settings;
  const analysis::SegmentMasking& masking;
  std::span<const DictionaryScale> scales;
  const Audio& remainder;  ///< that the search lowers, aligned with the masking model

  /// For at most `count` atoms, centred in samples [from, to) of the recording.
  [[nodiscard]] SearchRules rules(std::int64_t from, std::int64_t to, double count) const;
};

}  // namespace partita::atoms
