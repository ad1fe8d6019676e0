// Where two slurred notes meet, the pitch glides from the change of one to that of the other, and
// they meet in phase.
#pragma once

#include "libmodel/edit/bend.hpp"
#include "libmodel/edit/separation.hpp"

namespace partita::edit {

struct Slur {
  std::size_t earlier, later;  ///< indices into the notes
  double time;
  double half_width;  ///< s; the glide lasts twice as long
};

/// The slurs that outlast the `bends`, and at which a note changes. Only notes that have a bend
/// count. They are in order of time.
[[nodiscard]] std::vector<Slur> slurs_among(std::span<const Note> notes,
                                            std::span<const std::optional<Bend>> bends,
                                            std::span<const Onset> onsets);

/// Changes the bends so that a note that stays as it is keeps its samples beyond the glide.
void join_at_slurs(std::span<const Slur> slurs, std::span<std::optional<Bend>> bends);

/// A note that changes takes the whole glide with it.
[[nodiscard]] std::vector<Loan> loans_at(std::span<const Slur> slurs,
                                         std::span<const std::optional<Bend>> bends);

}  // namespace partita::edit
