// A sound as Derrien's atoms (2007, section 3.2): a pursuit on every frame, with the coefficients
// of each waveform added up over the frames. A steady tone so becomes dense, regular chains.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::derrien {

/// The atoms whose centres lie from `from` up to `to` seconds after the start of `sound`, in order
/// of time. `sound` starts at sample `first` of a recording, on whose grid the atoms lie. So pieces
/// of it give the atoms of the whole, apart from those within 0.1 s of a piece's ends.
[[nodiscard]] Atoms decompose(const Audio& sound, std::int64_t first, double from, double to,
                              const Settings& settings);

}  // namespace partita::derrien
