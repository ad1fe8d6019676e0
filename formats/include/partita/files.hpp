// Sounds and models in files. The path "-" is standard input or output.
// Each function throws an `Error` that names the file. A failed write leaves an earlier file whole.
#pragma once

#include <string>

#include <partita/audio.hpp>
#include <partita/model.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct Recording {
  Audio audio;
  SampleFormat format = SampleFormat::kUnknown;
};

/// Reads WAV, AIFF, FLAC, Ogg, Opus, MP3, M4A and whatever else libsndfile or FFmpeg does.
[[nodiscard]] Recording read_audio(const std::string& path);

/// The type follows the extension, and takes the sample format nearest to `format` that it has.
/// Returns the gain that was applied: below 1 where an integer or lossy format would have clipped.
double write_audio(const std::string& path, const Audio& audio,
                   SampleFormat format = SampleFormat::kFloat32);

/// Reads a model in any format that partita knows, going by the content, and validates it.
[[nodiscard]] Model read_model(const std::string& path);

/// Writes the format that the extension says, such as .sdif or .prt, or else the HDF5 model file.
/// Refuses the extension of an audio file or a picture.
void write_model(const std::string& path, const Model& model);

}  // namespace partita
#pragma GCC visibility pop
