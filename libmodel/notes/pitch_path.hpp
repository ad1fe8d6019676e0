// The pitch of a note, frame by frame, from the peaks that the other notes leave to it.
#pragma once

#include "libmodel/notes/harmonic_fit.hpp"

namespace partita::notes {

/// Sets the inharmonicity of note `index`, and its contour to the best smooth path near the pitch
/// that it was found with. Other notes may be followed at the same time.
void follow_pitch(const HarmonicFit& fit, std::span<FramedNote> notes, std::size_t index,
                  const FrameGrid& grid);

}  // namespace partita::notes
