// Takes the place of ffmpeg_loader.cpp in a build without FFmpeg.
#include "formats/audio/decoder.hpp"

namespace partita::formats {

std::unique_ptr<Decoder> open_ffmpeg(const InputFile& /*file*/, const Container& /*container*/,
                                     bool /*suspect*/) {
  throw Error(
      "it is damaged, or of a type that needs FFmpeg, which this build of partita lacks; "
      "convert it to WAV or FLAC first");
}

}  // namespace partita::formats
