// Drops the peaks that cannot be heard.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::peaks {

/// Inline, so that the plugin host links no second copy of the analysis.
inline void append_peak(analysis::Peaks& to, const analysis::Peaks& from, std::size_t peak) {
  const std::size_t channels = from.amplitude.size() / from.size();
  to.frequency.push_back(from.frequency[peak]);
  for (std::size_t at = peak * channels; at < (peak + 1) * channels; ++at) {
    to.amplitude.push_back(from.amplitude[at]);
    to.phase.push_back(from.phase[at]);
  }
}

/// Keeps the peaks that are above the threshold of hearing, whose lowest amplitude is `floor`, are
/// not masked by another, and are within 10 dB of every other within `clearance_hz`.
[[nodiscard]] analysis::Peaks audible(const analysis::Peaks& peaks, double floor,
                                      double clearance_hz);

}  // namespace partita::peaks
