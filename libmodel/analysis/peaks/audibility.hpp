// Drops the peaks that cannot be heard.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::peaks {

void append_peak(analysis::Peaks& to, const analysis::Peaks& from, std::size_t peak);

/// Keeps the peaks that are above the threshold of hearing, whose lowest amplitude is `floor`, are
/// not masked by another, and are within 10 dB of every other within `clearance_hz`.
[[nodiscard]] analysis::Peaks audible(const analysis::Peaks& peaks, double floor,
                                      double clearance_hz);

}  // namespace partita::peaks
