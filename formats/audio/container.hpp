// What libsndfile does not check: whether a file holds all that its container promises.
#pragma once

#include <partita/io.hpp>
#include "formats/audio/sound_file.hpp"

namespace partita::formats {

/// Throws `Error` for a WAV, RF64, Wave64, AIFF, CAF, AU or Ogg file that is cut off. Returns what
/// its header needs, if anything, when it was streamed and so has no true length.
[[nodiscard]] Patch inspect_container(const InputFile& file);

}  // namespace partita::formats
