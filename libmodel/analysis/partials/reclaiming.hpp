// Gives a note back the lines that a lower note has taken from it.
#pragma once

#include "libmodel/analysis/partials/backdrop.hpp"
#include "libmodel/analysis/partials/line.hpp"

namespace partita::partials {

/// The harmonics of a low note lie so close that any tone is near one, and is measured as that one.
/// Such a line towers over its neighbours, and fills a hole in the series of the note that it
/// belongs to. The lines must be numbered.
void reclaim_lines(std::vector<Line>& lines, std::span<const Voice> notes,
                   const Backdrop& backdrop);

}  // namespace partita::partials
