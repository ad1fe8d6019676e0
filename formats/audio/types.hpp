// The types of audio file that can be written.
#pragma once

#include <string>

#include <partita/audio_file.hpp>

namespace partita::formats {

/// libsndfile's code for `encoding`, whose type is set. Throws if the type cannot hold the sound.
[[nodiscard]] int sndfile_format(const AudioEncoding& encoding);

/// `rate`, or for a lossy format that lacks it, the next that it has.
[[nodiscard]] int rate_for(int sndfile_format, int rate);

/// The type that writes the file's own container and samples again. Empty if there is none, as for
/// a lossy codec.
[[nodiscard]] std::string lossless_type(const InputFile& file);

[[nodiscard]] bool is_float(int sndfile_format);

[[nodiscard]] bool is_audio_extension(std::string_view extension);

/// 0 for a float or lossy format.
[[nodiscard]] int integer_bits(int sndfile_format);

}  // namespace partita::formats
