#include "formats/any_model.hpp"

#include <string_view>

#include "formats/audio/reader.hpp"
#include "formats/bitstream/stream_file.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"

namespace partita::formats {
namespace {

struct ModelFormat {
  bool (*recognises)(std::string_view head);
  /// Need neither validate its result nor name the file in its errors.
  Model (*read)(const InputFile& file);
};

constexpr ModelFormat kFormats[] = {
    {is_hdf5, read_hdf5},
    {is_sdif, read_sdif},
    {is_spear, read_spear},
    {is_stream, read_stream},
};

const ModelFormat* format_of(const InputFile& file) {
  constexpr std::size_t kHeadBytes = 4096;
  const std::string head = file.bytes(0, kHeadBytes);
  for (const ModelFormat& format : kFormats) {
    if (format.recognises(head)) return &format;
  }
  return nullptr;
}

}  // namespace

bool holds_model(const InputFile& file) { return format_of(file) != nullptr; }

Model read_model(const InputFile& file) {
  return naming(file.name(), [&] {
    file.require_content();
    const ModelFormat* format = format_of(file);
    if (format == nullptr) {
      throw Error(holds_audio(file)
                      ? "this is audio, not a model; run 'partita analyze' on it first"
                      : "this is not a model file");
    }
    Model model = format->read(file);
    validate(model);
    return model;
  });
}

}  // namespace partita::formats
