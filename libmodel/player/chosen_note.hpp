// Chooses the note of a model that is to be played, and takes it out of the others.
#pragma once

#include <partita/player.hpp>

namespace partita::player {

struct ChosenNote {
  Note note;
  Model model;        ///< an excerpt in which it sounds alone
  double offset = 0;  ///< s: where that begins in the whole model, whose times `note` has
};

/// Throws as `Zone`'s constructor does.
[[nodiscard]] ChosenNote choose_note(const ModelSource& model, const ZoneOptions& options);

}  // namespace partita::player
