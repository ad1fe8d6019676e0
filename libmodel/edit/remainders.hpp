// What an edit of notes does to the residual and the noise, which have no rows to mark.
#pragma once

#include "libmodel/edit/bend.hpp"
#include "libmodel/edit/filtering.hpp"

namespace partita::edit {

struct MovingShare {
  const Bend* bend;
  Filter share;  ///< the note's, before the change
  double gain;
  FrequencyShift shift;
};

/// With `copies`, each share also stays where it was.
void bend_residual(dsp::Chunk& residual, std::span<const MovingShare> notes, bool copies);

/// Noise has no pitch, so only a gain or a change of time reaches it. `before` is the noise as it
/// was ahead of any change.
void move_noise(Rows& model, const Rows& before, std::vector<MovingShare> notes, bool copies);

}  // namespace partita::edit
