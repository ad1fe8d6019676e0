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

/// Names the file in its own errors, but not in those of `sink`.
ModelHeader named_packets(const InputFile& file, const RowSink& sink,
                          const StreamReading& reading) {
  bool is_in_sink = false;
  try {
    require_content(file);
    if (!reading.recovers && !is_stream(file.bytes(0, kHeadBytes)))
      throw Error("this is not a .prt stream");
    const auto pass_on = [&](const Rows& rows) {
      is_in_sink = true;
      sink(rows);
      is_in_sink = false;
    };
    return read_packets(file, pass_on, reading);
  } catch (const Error& error) {
    if (is_in_sink) throw;
    throw Error(file.name() + ": " + error.what());
  }
}

ModelSource open_stream(const InputFile& file, const edit::Range& time) {
  // A model takes about 40 times its stream's bytes.
  constexpr std::uint64_t kMostHeldBytes = 1 << 20;
  constexpr double kMostHeldSeconds = 30;
  const auto produce = [&](const RowSink& sink) {
    return named_packets(file, sink, {.time = time});
  };
  if (file.size() <= kMostHeldBytes || time.high - std::max(time.low, 0.0) <= kMostHeldSeconds)
    return source_of(collect(produce));
  return spool_hdf5(produce);
}

}  // namespace

bool holds_model(const InputFile& file) { return format_of(file) != nullptr; }

bool holds_stream(const InputFile& file) { return is_stream(file.bytes(0, kHeadBytes)); }

Model load_model(const InputFile& file) {
  return naming(file.name(), [&] {
    require_content(file);
    const ModelReader* format = format_of(file);
    if (format == nullptr) {
      throw Error(holds_audio(file)
                      ? "this is audio, not a model; run 'partita analyze' on it first"
                      : "this is not a model file, nor audio");
    }
    Model model = format->read(file);
    validate(model);
    return model;
  });
}

ModelSource open_model(const InputFile& file, const edit::Range& time) {
  const std::string head = file.bytes(0, kHeadBytes);
  if (is_stream(head)) return open_stream(file, time);
  if (!is_hdf5(head)) return source_of(load_model(file));
  return naming(file.name(), [&] { return open_hdf5(file); });
}

ModelSource spool_model(const ModelProducer& produce) { return spool_hdf5(produce); }

ModelHeader decode_stream(const InputFile& file, const RowSink& sink, bool recover,
                          const Progress& progress) {
  return named_packets(file, sink, {.recovers = recover, .progress = progress});
}

std::vector<coding::BitCount> stream_bits(const InputFile& file) {
  if (!is_stream(file.bytes(0, kHeadBytes))) return {};
  return naming(file.name(), [&] { return count_stream_bits(file); });
}

std::optional<std::uint64_t> stored_bytes(const InputFile& file, const std::string& layer) {
  if (!is_hdf5(file.bytes(0, kHeadBytes))) return std::nullopt;
  return naming(file.name(), [&] { return group_bytes(file, layer); });
}

Model read_model(const std::string& path) { return load_model(InputFile(path)); }

}  // namespace partita
