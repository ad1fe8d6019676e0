#include <partita/model_file.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "formats/bitstream/stream_file.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/io/text.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"
#include "formats/text/tables.hpp"
#include "formats/tracks/tracks.hpp"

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
                           {kJson, "json", ""}};

std::vector<std::string> losses(const Model& model, ModelFormat format, bool mixed) {
  std::vector<std::string> lost;
  const auto lose = [&lost](bool is_lost, std::string what) {
    if (is_lost) lost.push_back(std::move(what));
  };
  const auto counted = [](std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
  };
  if (format == kHdf5) return lost;
  lose(model.residual.has_value(), "the residual");
  if (format == kJson) return lost;
  lose(!model.noise.empty(), "the noise");
  lose(!model.onsets.empty(), counted(model.onsets.size(), "onset"));
  lose(!model.voices.empty(), counted(model.voices.size(), "voice"));
  if (format == kCsv) return lost;
  lose(!model.transients.empty(), counted(model.transients.size(), "transient"));
  lose(!model.atoms.empty(), counted(model.atoms.size(), "atom"));
  lose(mixed, fmt::format("{} channels (they are mixed; --channel picks one)", model.channels));
  if (format == kRbep) return lost;
  lose(std::ranges::any_of(model.partials.knots.bandwidth, [](float share) { return share > 0; }),
       "bandwidth");
  lose(!model.partials.label.empty(), "labels");
  lose(format != k1trc && !model.partials.empty(), "phases");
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
  mono.partials = single_channel(model, channel);
  if (format == kRbep) return write_sdif_rbep(file, mono);
  if (format == kSpearPartials) return write_spear_partials(file, mono);
  const FrameTimes frames = frame_times(mono.partials);
  if (!frames.exact) lost.emplace_back("the knots' own times (frames are 5 ms apart)");
  (format == k1trc ? write_sdif_1trc : write_spear_frames)(file, mono, frames.times);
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

void write_model(OutputFile& file, const Model& model, const ModelEncoding& encoding) {
  const ModelFormat format = encoding.format.value_or(kHdf5);
  if (file.is_terminal() && (format == kHdf5 || format == kRbep || format == k1trc)) {
    throw UsageError("this format is binary and would go to a terminal; name a file");
  }
  naming(file.name() + ": the model to write is not valid", [&] { validate(model); });
  std::vector<std::string> lost = losses(model, format, model.channels > 1 && !encoding.channel);
  if (format == kHdf5 || format == kCsv || format == kJson) {
    if (encoding.channel)
      throw UsageError("--channel is for SDIF and SPEAR; this format holds every channel");
    if (format == kHdf5) write_hdf5(file, model);
    if (format == kCsv) write_csv(file, model);
    if (format == kJson) write_json(file, model);
  } else {
    write_tracks(file, model, format, encoding.channel, lost);
  }
  if (!lost.empty())
    file.remark(Remark::kNotice, fmt::format("this format cannot hold {}", fmt::join(lost, ", ")));
}

std::uint64_t write_stream(OutputFile& file, Model model, const coding::EncodeOptions& options) {
  const std::string bytes = stream_bytes(std::move(model), options);
  file.write(bytes);
  file.commit();
  return bytes.size();
}

void write_model(const std::string& path, const Model& model) {
  OutputFile file(path);
  write_model(file, model);
}

}  // namespace partita
