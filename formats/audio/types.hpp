// The types of audio file that can be written.
#pragma once

#include <string>

#include <partita/audio_file.hpp>

namespace partita::formats {

/// libsndfile's code for `encoding`, whose type is set. Throws if the type cannot hold the sound.
[[nodiscard]] int sndfile_format(const AudioEncoding& encoding);

/// 0 for a float or lossy format.
[[nodiscard]] int integer_bits(int sndfile_format);

}  // namespace partita::formats
