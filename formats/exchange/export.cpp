#include "formats/exchange/export.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formats/exchange/tracks.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/io/text.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"
#include "formats/text/tables.hpp"

namespace partita::formats {
namespace {

using enum ExportFormat;

struct Name {
  ExportFormat format;
  std::string_view name, extension;
};

constexpr Name kNames[] = {{kHdf5, "hdf5", "h5"},
                           {kRbep, "rbep", "sdif"},
                           {k1trc, "1trc", ""},
                           {kSpearPartials, "spear-partials", "txt"},
                           {kSpearFrames, "spear-frames", ""},
                           {kCsv, "csv", ""},
                           {kJson, "json", ""}};

std::vector<std::string> losses(const Model& model, ExportFormat format, bool mixed) {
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

}  // namespace

std::string export_format_list() {
  std::string list;
  for (const Name& entry : kNames) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", entry.name);
    if (!entry.extension.empty()) list += fmt::format(" (.{})", entry.extension);
  }
  return list;
}

ExportFormat export_format(std::string_view name) {
  for (const Name& entry : kNames) {
    if (name == entry.name || (!name.empty() && name == entry.extension)) return entry.format;
  }
  throw UsageError(fmt::format("{} is not a format for models; --format takes {}", excerpt(name),
                               export_format_list()));
}

bool is_text(ExportFormat format) { return format != kHdf5 && format != kRbep && format != k1trc; }

std::vector<std::string> export_model(OutputFile& file, const Model& model, ExportFormat format,
                                      std::optional<std::size_t> channel) {
  std::vector<std::string> lost = losses(model, format, model.channels > 1 && !channel);
  if (format == kHdf5 || format == kCsv || format == kJson) {
    if (channel)
      throw UsageError("--channel is for SDIF and SPEAR; this format holds every channel");
    if (format == kHdf5) write_hdf5(file, model);
    if (format == kCsv) write_csv(file, model);
    if (format == kJson) write_json(file, model);
    return lost;
  }
  Model mono;
  mono.rate = model.rate;
  mono.length = model.length;
  mono.partials = single_channel(model, channel);
  if (format == kRbep || format == kSpearPartials) {
    (format == kRbep ? write_sdif_rbep : write_spear_partials)(file, mono);
    return lost;
  }
  const FrameTimes frames = frame_times(mono.partials);
  if (!frames.exact) lost.emplace_back("the knots' own times (frames are 5 ms apart)");
  (format == k1trc ? write_sdif_1trc : write_spear_frames)(file, mono, frames.times);
  return lost;
}

}  // namespace partita::formats
