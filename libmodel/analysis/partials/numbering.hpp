// Gives each line its note and its harmonic number.
#pragma once

#include "libmodel/analysis/partials/line.hpp"

namespace partita::partials {

/// Sets `voice`, an index into `notes`, and `harmonic` of the lines that follow a note, and the
/// stiffness of each note. A line that goes on into another note is cut there.
void number_lines(std::vector<Line>& lines, std::vector<Voice>& notes);

}  // namespace partita::partials
