// Lays a note's partials on the player's grid of frames.
#pragma once

#include <partita/model.hpp>

#include "libmodel/player/patch.hpp"

namespace partita::player {

/// A note's sound, from the time of frame 0 on, and its fundamental at each frame.
struct Take {
  Audio sound;
  double origin = 0;  ///< s in the model
  std::vector<double> fundamental;
};

/// The model gives each tone its frequency. Its amplitude and phase are fitted to the sound, so
/// that they take in the atoms and the residual that correct it.
[[nodiscard]] ToneTable tones_of(const Partials& partials, const Note& note, const Take& take);

/// The note with the pitch and the level that its harmonics have at each frame. They are what is
/// heard, and may lie some cents from the note's own contour.
[[nodiscard]] Note as_rendered(Note note, const ToneTable& tones, const Take& take);

/// `sound` less the tones, as the player renders them.
[[nodiscard]] Audio remainder_of(Audio sound, const ToneTable& tones);

}  // namespace partita::player
