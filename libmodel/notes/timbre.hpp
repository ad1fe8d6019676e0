// What other notes say of a harmonic that lies under another note's.
#pragma once

#include "libmodel/notes/harmonic_fit.hpp"

namespace partita::notes {

/// Moves each weight, as far as its harmonic is hidden, toward that of the same harmonic in the
/// notes of its instrument that lie near in pitch. Where no instrument is named, notes count as far
/// as their clear harmonics are alike.
void share_timbres(std::span<FramedNote> notes);

}  // namespace partita::notes
