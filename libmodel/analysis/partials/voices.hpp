// The voices that numbered lines make.
#pragma once

#include <span>

#include "libmodel/analysis/partials/backdrop.hpp"
#include "libmodel/analysis/partials/line.hpp"

namespace partita::partials {

/// The voice of each note that its lines bear out, for as long as they sound. The lines' `voice`
/// turns from an index into `notes` to one into the result.
[[nodiscard]] std::vector<Voice> voices_of(std::span<Line> lines, std::vector<Voice> notes,
                                           const Backdrop& backdrop);

}  // namespace partita::partials
