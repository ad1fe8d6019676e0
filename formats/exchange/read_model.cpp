#include <partita/model_file.hpp>

#include <string_view>

#include <partita/audio_file.hpp>
#include "formats/bitstream/stream_file.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/io/text.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"

#include "formats/io/access.hpp"

namespace partita {
namespace {

using namespace formats;

struct ModelReader {
  bool (*recognises)(std::string_view head);
  /// Need neither validate its result nor name the file in its errors.
  Model (*read)(const InputFile& file);
};

constexpr ModelReader kFormats[] = {
    {is_hdf5, read_hdf5},
    {is_sdif, read_sdif},
    {is_spear, read_spear},
    {is_stream, read_stream},
};

const ModelReader* format_of(const InputFile& file) {
  const std::string head = file.bytes(0, kHeadBytes);
  for (const ModelReader& format : kFormats) {
    if (format.recognises(head)) return &format;
  }
  return nullptr;
}

}  // namespace

bool holds_model(const InputFile& file) { return format_of(file) != nullptr; }

Model read_model(const InputFile& file) {
  return naming(file.name(), [&] {
    require_content(file);
    const ModelReader* format = format_of(file);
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

ModelSource open_model(const InputFile& file) {
  if (!is_hdf5(file.bytes(0, kHeadBytes))) return source_of(read_model(file));
  return naming(file.name(), [&] { return open_hdf5(file); });
}

ModelSource spool_model(const ModelProducer& produce) { return spool_hdf5(produce); }

std::vector<coding::BitCount> stream_bits(const InputFile& file) {
  if (!is_stream(file.bytes(0, kHeadBytes))) return {};
  return naming(file.name(), [&] { return count_stream_bits(file); });
}

std::optional<std::uint64_t> stored_bytes(const InputFile& file, const std::string& layer) {
  if (!is_hdf5(file.bytes(0, kHeadBytes))) return std::nullopt;
  return naming(file.name(), [&] { return group_bytes(file, layer); });
}

Model read_model(const std::string& path) { return read_model(InputFile(path)); }

}  // namespace partita
