// The constant part of a sound.
#pragma once

#include <partita/audio.hpp>

namespace partita::atoms {

/// Each channel's DC offset: the median of the means of blocks, which a single thump does not
/// move. Empty if that is a negligible part of the sound, or there are too few blocks to tell.
[[nodiscard]] std::vector<float> offset_of(const Audio& audio, std::size_t block);

}  // namespace partita::atoms
