// Gives each line its note and its harmonic number.
#pragma once

#include <optional>

#include "libmodel/analysis/partials/line.hpp"

namespace partita::partials {

/// Sets `voice`, an index into `notes`, and `harmonic` of the lines that follow a note, and the
/// stiffness of each note. A line that goes on into another note is cut there.
void number_lines(std::vector<Line>& lines, std::vector<Voice>& notes);

/// Moves what follows `time` into a line of its own, unless an end is too near. The two cross-fade
/// over one piece.
[[nodiscard]] std::optional<Line> split(Line& line, double time);

}  // namespace partita::partials
