// From the network's activations to notes.
#pragma once

#include <span>
#include <vector>

#include <partita/note.hpp>

#include "libmodel/analysis/notes/network.hpp"

namespace partita::transcription {

/// A note starts at each peak of `onset` that reaches `threshold`, and lasts while it sounds. What
/// sounds clearly with no such peak, as a slow swell does, is a note too. Frame 0 lies at time 0.
[[nodiscard]] std::vector<Note> decode(std::vector<ActivationFrame> frames, double threshold);

}  // namespace partita::transcription
