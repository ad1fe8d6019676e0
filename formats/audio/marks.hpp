// Cues, loops, the root note and the Broadcast WAV's time, in WAV and AIFF files.
#pragma once

#include <string>
#include <vector>

#include <partita/metadata.hpp>

#include "formats/audio/sound_file.hpp"

namespace partita::formats {

void read_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);

/// Call it before the first samples. Takes from `metadata` what it has written.
void write_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);

}  // namespace partita::formats
