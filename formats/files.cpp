#include <partita/files.hpp>

#include "formats/any_model.hpp"
#include "formats/audio/reader.hpp"
#include "formats/audio/writer.hpp"
#include "formats/hdf5/model_file.hpp"

namespace partita {

Recording read_audio(const std::string& path) {
  return formats::read_audio(formats::InputFile(path));
}

double write_audio(const std::string& path, const Audio& audio, SampleFormat format) {
  formats::OutputFile file(path);
  formats::AudioWriter writer(file, {.rate = audio.rate(),
                                     .channels = audio.channels(),
                                     .length = audio.length(),
                                     .format = format});
  writer.write(audio);
  return writer.commit().gain;
}

Model read_model(const std::string& path) { return formats::read_model(formats::InputFile(path)); }

void write_model(const std::string& path, const Model& model) {
  formats::OutputFile file(path);
  formats::write_hdf5(file, model);
}

}  // namespace partita
