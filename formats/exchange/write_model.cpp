#include <partita/model_file.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <partita/layers.hpp>

#include "formats/audio/types.hpp"
#include "formats/bitstream/stream_file.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/io/kept_metadata.hpp"
#include "formats/io/legacy_text.hpp"
#include "formats/io/memory.hpp"
#include "formats/io/text.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"
#include "formats/text/tables.hpp"
#include "formats/tracks/tracks.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

using namespace formats;

using enum ModelFormat;

struct Name {
  ModelFormat format;
  std::string_view name, extension;
};

constexpr Name kNames[] = {{kHdf5, "hdf5", "h5"},
                           {kRbep, "rbep", "sdif"},
                           {k1trc, "1trc", ""},
                           {kSpearPartials, "spear-partials", "txt"},
                           {kSpearFrames, "spear-frames", ""},
                           {kCsv, "csv", ""},
                           {kJson, "json", ""},
                           {kStream, "prt", ""}};

bool is_mono(ModelFormat format) {
  return format == kRbep || format == k1trc || format == kSpearPartials || format == kSpearFrames;
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

/// Warns of the layers that `format` cannot hold, and of how much of the sound they are.
void warn_of_lost_sound(const OutputFile& file, const ModelSource& model, ModelFormat format) {
  std::vector<std::string> names;
  double lost = 0, total = 0;
  for (const Layer layer : kLayers) {
    const LayerSummary summary = summarise(model, layer);
    const std::size_t count = summary.count;
    const bool is_event = layer == Layer::kTransients || layer == Layer::kAtoms;
    const bool is_held = layer == Layer::kPartials || (is_event && !is_mono(format)) ||
                         (layer == Layer::kNoise && format == kJson);
    // Noise does not sound beside a residual.
    const double energy = layer == Layer::kNoise && model.head.residual ? 0 : summary.energy;
    total += energy;
    if (is_held || count == 0) continue;
    lost += energy;
    const std::string_view name = name_of(layer);
    names.push_back(is_event ? counted(count, name.substr(0, name.size() - 1))
                             : fmt::format("the {}", name));
  }
  if (names.empty()) return;
  const double percent = total > 0 ? 100 * lost / total : 0;
  file.remark(Remark::kWarning,
              fmt::format("{:.{}f} % of the energy is left out, as this format cannot hold {}",
                          percent, percent < 1 ? 3 : 1, fmt::join(names, ", ")));
}

/// What else it cannot hold. Only for SDIF and SPEAR need `model` have its partials.
std::vector<std::string> losses(const Model& model, const ByKind<std::size_t>& counts,
                                ModelFormat format, bool mixed) {
  std::vector<std::string> lost;
  const auto lose = [&lost](bool is_lost, std::string what) {
    if (is_lost) lost.push_back(std::move(what));
  };
  if (format == kJson) return lost;
  lose(counts[RowKind::kOnset] > 0, counted(counts[RowKind::kOnset], "onset"));
  lose(counts[RowKind::kVoice] > 0,
       "the fundamentals of " + counted(counts[RowKind::kVoice], "voice"));
  lose(counts[RowKind::kNote] > 0, "the table of " + counted(counts[RowKind::kNote], "note"));
  lose(model.metadata != Metadata{}, "tags, cues or loops");
  if (format == kCsv) return lost;
  lose(mixed, fmt::format("{} channels (they are mixed; --channel picks one)", model.channels));
  if (format == kRbep) return lost;
  lose(std::ranges::any_of(model.partials.knots.bandwidth, [](float share) { return share > 0; }),
       "bandwidth");
  if (format == k1trc) return lost;
  lose(!model.partials.label.empty() || !model.partials.harmonic.empty(),
       "labels or harmonic numbers");
  lose(!model.partials.empty(), "phases");
  return lost;
}

void write_tracks(OutputFile& file, const Model& model, ModelFormat format,
                  std::optional<std::size_t> channel, std::vector<std::string>& lost) {
  if (channel.value_or(0) >= model.channels) {
    throw UsageError(fmt::format("the model has no channel {}", channel.value_or(0) + 1));
  }
  Model mono;
  mono.rate = model.rate;
  mono.length = model.length;
  mono.partials = for_export(single_channel(model, channel), model.voices);
  if (format == kRbep) return write_sdif_rbep(file, mono);
  if (format == kSpearPartials) return write_spear_partials(file, mono);
  const FrameTimes frames = frame_times(mono.partials);
  if (!frames.exact) lost.emplace_back("the knots' own times (frames are 5 ms apart)");
  (format == k1trc ? write_sdif_1trc : write_spear_frames)(file, mono, frames.times);
}

/// The header with the partials and the voices.
Model tones_of(const ModelSource& model, const std::string& name) {
  return collect([&](const RowSink& sink) {
    std::uint64_t bytes = 0;
    for (const RowKind kind : {RowKind::kPartial, RowKind::kVoice}) {
      model.scan(kind, [&](const Rows& rows) {
        // They are copied to mix the channels, and again to add knots.
        bytes += 2 * sizeof(float) * layer_numbers(rows, Layer::kPartials);
        naming(name, [&] { require_memory(bytes, "the layer of partials"); });
        sink(rows);
      });
    }
    return model.head;
  });
}

void write_model_file(OutputFile& file, const ModelProducer& produce) {
  write_hdf5(file, [&](const RowSink& sink) {
    ModelHeader head = produce(sink);
    head.metadata = kept_metadata(file, std::move(head.metadata));
    for (auto& [name, value] : head.metadata.tags) value = as_utf8(value);
    for (Cue& cue : head.metadata.cues) cue.label = as_utf8(cue.label);
    return head;
  });
}

ModelFormat checked_format(const OutputFile& file, const ModelEncoding& encoding) {
  const ModelFormat format = encoding.format ? *encoding.format : model_format(file);
  if (file.is_terminal() &&
      (format == kHdf5 || format == kRbep || format == k1trc || format == kStream)) {
    throw UsageError("this format is binary and would go to a terminal; name a file");
  }
  if (encoding.channel && !is_mono(format))
    throw UsageError("--channel is for SDIF and SPEAR; this format holds every channel");
  return format;
}

}  // namespace

std::string model_format_list() {
  std::string list;
  for (const Name& entry : kNames) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", entry.name);
    if (!entry.extension.empty()) list += fmt::format(" (.{})", entry.extension);
  }
  return list;
}

ModelFormat model_format(std::string_view name) {
  for (const Name& entry : kNames) {
    if (name == entry.name || (!name.empty() && name == entry.extension)) return entry.format;
  }
  throw UsageError(fmt::format("{} is not a format for models; --format takes {}", excerpt(name),
                               model_format_list()));
}

ModelFormat model_format(const OutputFile& file) {
  const std::string extension = file.extension();
  for (const Name& entry : kNames) {
    if (extension == entry.name || (!extension.empty() && extension == entry.extension))
      return entry.format;
  }
  constexpr std::string_view kOthers[] = {"png", "svg", "pdf", "html", "htm", "jpg", "mid"};
  const bool is_audio = is_audio_extension(extension);
  if (!is_audio && std::ranges::count(kOthers, extension) == 0) return kHdf5;
  throw UsageError(fmt::format("{}: a model is no .{} file; name it .h5{}", file.name(), extension,
                               is_audio ? ", or render it with 'partita synthesize'" : ""));
}

void save_model(OutputFile& file, const ModelProducer& produce, const ModelEncoding& encoding) {
  if (checked_format(file, encoding) == kHdf5) return write_model_file(file, produce);
  save_model(file, collect(produce), encoding);
}

void save_model(OutputFile& file, const Model& model, const ModelEncoding& encoding) {
  save_model(
      file,
      naming(file.name() + ": the model to write is not valid", [&] { return source_of(model); }),
      encoding);
}

void save_model(OutputFile& file, const ModelSource& model, const ModelEncoding& encoding,
                const Progress& progress) {
  const ModelFormat format = checked_format(file, encoding);
  const ModelProducer copy = [&](const RowSink& sink) { return copy_rows(model, sink, progress); };
  if (format == kHdf5) return write_model_file(file, copy);
  if (format == kStream) {
    write_stream(file, collect(copy));
    return file.remark(
        Remark::kWarning,
        "a stream is lossy, and this has the default quality; 'partita encode' sets another");
  }
  const Model tones = is_mono(format) ? tones_of(model, file.name()) : assemble(model.head, {});
  std::vector<std::string> lost =
      losses(tones, model.counts, format, tones.channels > 1 && !encoding.channel);
  if (format == kCsv) write_csv(file, model);
  if (format == kJson) write_json(file, model);
  if (is_mono(format)) write_tracks(file, tones, format, encoding.channel, lost);
  warn_of_lost_sound(file, model, format);
  if (!lost.empty())
    file.remark(Remark::kNotice, fmt::format("this format cannot hold {}", fmt::join(lost, ", ")));
}

ModelHeader header_of(const OpenRecording& recording) {
  ModelHeader head;
  head.rate = recording.source.rate;
  head.channels = recording.source.channels;
  head.length = recording.source.length;
  head.source_format = recording.format;
  head.metadata = recording.metadata;
  return head;
}

std::uint64_t write_stream(OutputFile& file, const Model& model,
                           const coding::EncodeOptions& options) {
  return write_stream(file, source_of(model), options);
}

std::uint64_t write_stream(OutputFile& file, const ModelSource& model,
                           const coding::EncodeOptions& options) {
  return write_packets(file, model.head, options, [&](const coding::PacketSink& sink) {
    coding::encode(model, sink, options);
  });
}

std::uint64_t write_stream(OutputFile& file, const OpenRecording& recording,
                           const AnalysisOptions& analysis, const coding::EncodeOptions& options) {
  return write_packets(file, header_of(recording), options, [&](const coding::PacketSink& sink) {
    coding::encode(recording.source, analysis, sink, options);
  });
}

void write_model(const std::string& path, const Model& model) {
  OutputFile file(path);
  save_model(file, model);
}

}  // namespace partita
