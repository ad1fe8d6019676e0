#include <fmt/format.h>

#include <cmath>

#include <partita/layers.hpp>
#include <partita/text.hpp>

#include "tools/common/corpus.hpp"
#include "tools/common/report.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

struct LayerFacts : LayerSummary {
  Layer layer;
  double share = 0;
  std::uint64_t bytes = 0;
};

/// How many of a layer's numbers are times, which take 8 bytes and not 4.
std::size_t times_in(const LayerSummary& summary, Layer layer) {
  if (layer == Layer::kResidual) return 0;
  return layer == Layer::kPartials ? summary.points : summary.count;
}

using Bits = std::span<const coding::BitCount>;

std::vector<LayerFacts> survey(const InputFile& file, const ModelSource& source, Bits bits) {
  const ModelHeader& model = source.head;
  // These belong to no layer, but damage to them should be found too.
  for (const RowKind kind : {RowKind::kOnset, RowKind::kVoice, RowKind::kNote})
    source.scan(kind, [](const Rows&) {});
  std::vector<LayerFacts> layers;
  double total = 0;
  for (const Layer layer : kLayers) {
    const LayerSummary summary = summarise(source, layer);
    layers.push_back({summary, layer, 0,
                      stored_bytes(file, std::string(name_of(layer)))
                          .value_or(4 * (summary.numbers + times_in(summary, layer)))});
    double coded = 0;
    for (const auto& count : bits) coded += count.layer == name_of(layer) ? count.bits : 0;
    if (!bits.empty()) layers.back().bytes = std::llround(coded / 8);
    if (layer != Layer::kNoise || !model.residual) total += layers.back().energy;
  }
  for (LayerFacts& facts : layers) facts.share = total > 0 ? facts.energy / total : 0;
  return layers;
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string holdings(const ModelSource& source, const LayerFacts& facts) {
  const ModelHeader& model = source.head;
  if (facts.count == 0) return "";
  if (facts.layer == Layer::kTransients) return fmt::format("  {} sinusoids", facts.points);
  if (facts.layer == Layer::kPartials)
    return fmt::format("  {} knots, {} voices", facts.points, source.counts[RowKind::kVoice]);
  if (facts.layer == Layer::kNoise) {
    return fmt::format("  frames of order {}{}", model.noise.order,
                       model.residual ? "; the residual sounds instead" : "");
  }
  if (facts.layer == Layer::kAtoms || !model.residual) return "";
  return model.residual->warp.is_identity() ? "  samples"
                                            : "  samples, to be stretched or transposed";
}

void describe_metadata(std::string& page, const Metadata& metadata) {
  if (metadata == Metadata{}) return;
  page += "\nMetadata\n";
  const auto line = [&](const std::string& text) {
    page += fmt::format("  {}\n", text::printable(text));
  };
  for (const auto& [name, value] : metadata.tags) line(fmt::format("{} = {}", name, value));
  if (metadata.channel_mask != 0) line(fmt::format("channel mask {:#x}", metadata.channel_mask));
  if (metadata.root_note) line(fmt::format("root note {:.2f}", *metadata.root_note));
  if (metadata.origin) line(fmt::format("BWF time {:.3f} s", *metadata.origin));
  for (const Cue& cue : metadata.cues)
    line(fmt::format("cue at {:.3f} s  {}", cue.time, cue.label));
  for (const Loop& loop : metadata.loops)
    line(fmt::format("loop from {:.3f} to {:.3f} s", loop.start, loop.end));
}

void describe_provenance(std::string& page, const Provenance& provenance) {
  const auto section = [&](std::string_view title, const auto& entries) {
    if (!entries.empty()) page += fmt::format("\n{}\n", title);
    for (const auto& [name, value] : entries)
      page += fmt::format("  {}\n", text::printable(fmt::format("{} = {}", name, value)));
  };
  if (!provenance.transforms.empty()) page += "\nTransforms\n";
  for (const std::string& transform : provenance.transforms)
    page += fmt::format("  {}\n", text::printable(transform));
  section("Estimators", provenance.estimators);
  section("Parameters", provenance.parameters);
}

void describe_bits(std::string& page, Bits bits, double bytes, double seconds) {
  const auto row = [&](std::string_view layer, std::string_view parameter, double count) {
    page += fmt::format("{:<10} {:<10} {:>10.0f} {:>6.2f} % {:>9.3f}\n", layer, parameter, count,
                        100 * count / (8 * bytes), seconds > 0 ? count / seconds / 1000 : 0);
  };
  page +=
      fmt::format("\n{:<10} {:<10} {:>10} {:>8} {:>9}\n", "Stream", "", "Bits", "Share", "kb/s");
  for (const auto& count : bits) {
    if (count.bits > 0) row(count.layer, count.parameter, count.bits);
  }
  row("total", "", 8 * bytes);
}

void describe_model(std::string& page, const InputFile& file, const ModelSource& source,
                    std::span<const LayerFacts> layers) {
  const ModelHeader& model = source.head;
  // Finding the notes of a model that has none stored would take too long.
  const std::string notes =
      model.has_current_notes ? counted(source.counts[RowKind::kNote], "note") + ", " : "";
  page += fmt::format("{}: {:.3f} s, {} Hz, {}, {}, {}{} bytes\n\n", text::printable(file.name()),
                      model.seconds(), model.rate, counted(model.channels, "channel"),
                      counted(source.counts[RowKind::kOnset], "onset"), notes, file.size());
  page += fmt::format("{:<10} {:>9} {:>8} {:>10} {:>10}\n", "Layer", "Count", "Energy", "Numbers",
                      "Bytes");
  for (const LayerFacts& facts : layers) {
    page +=
        fmt::format("{:<10} {:>9} {:>6.2f} % {:>10} {:>10}{}\n", name_of(facts.layer), facts.count,
                    100 * facts.share, facts.numbers, facts.bytes, holdings(source, facts));
  }
  describe_metadata(page, model.metadata);
  describe_provenance(page, model.provenance);
}

Json as_json(const Metadata& metadata) {
  Json json{{"tags", metadata.tags}, {"cues", Json::array()}, {"loops", Json::array()}};
  if (metadata.channel_mask != 0) json["channel_mask"] = metadata.channel_mask;
  if (metadata.root_note) json["root_note"] = *metadata.root_note;
  if (metadata.origin) json["origin"] = *metadata.origin;
  for (const Cue& cue : metadata.cues)
    json["cues"].push_back({{"time", cue.time}, {"duration", cue.duration}, {"label", cue.label}});
  for (const Loop& loop : metadata.loops)
    json["loops"].push_back({{"start", loop.start}, {"end", loop.end}});
  return json;
}

Json as_json(const InputFile& file, const SoundInfo& sound) {
  return {{"bytes", file.size()},
          {"sample_rate", sound.rate},
          {"channels", sound.channels},
          {"length", sound.length},
          {"seconds", sound.seconds()}};
}

Json as_json(const InputFile& file, const ModelSource& source, std::span<const LayerFacts> layers,
             Bits bits) {
  const ModelHeader& model = source.head;
  Json json = as_json(file, model);
  json["onsets"] = source.counts[RowKind::kOnset];
  json["voices"] = source.counts[RowKind::kVoice];
  if (model.has_current_notes) json["notes"] = source.counts[RowKind::kNote];
  for (const LayerFacts& facts : layers) {
    Json& layer = json["layers"][name_of(facts.layer)];
    layer["count"] = facts.count;
    if (facts.layer == Layer::kPartials) layer["knots"] = facts.points;
    layer.update({{"energy_share", facts.share},
                  {"level_db", 10 * std::log10(facts.energy / model.seconds())},
                  {"numbers", facts.numbers},
                  {"bytes", facts.bytes}});
  }
  if (model.metadata != Metadata{}) json["metadata"] = as_json(model.metadata);
  json["provenance"] = {{"estimators", model.provenance.estimators},
                        {"parameters", model.provenance.parameters},
                        {"transforms", model.provenance.transforms}};
  for (const auto& count : bits) json["bits"][count.layer][count.parameter] = count.bits;
  return json;
}

/// Its numbers as one row. A cell is empty where the file has no such fact.
std::string as_csv(const Json& json) {
  std::string header, row;
  const auto add = [&](const std::string& name, const std::string& path) {
    const Json::json_pointer pointer(path);
    header += (header.empty() ? "" : ",") + name;
    row += (row.empty() ? "" : ",") + (json.contains(pointer) ? json.at(pointer).dump() : "");
  };
  for (const std::string name :
       {"seconds", "sample_rate", "channels", "length", "bytes", "onsets", "voices", "notes"})
    add(name, '/' + name);
  for (const Layer layer : kLayers) {
    for (const char* fact : {"count", "energy_share", "numbers", "bytes"})
      add(fmt::format("{}_{}", name_of(layer), fact),
          fmt::format("/layers/{}/{}", name_of(layer), fact));
  }
  return header + '\n' + row + '\n';
}

enum class Format { kText, kCsv, kJson };

Format chosen_format(const Arguments& arguments, const Output& output) {
  const bool is_corpus = arguments.operands().size() > 1;
  const std::string usual = arguments.has("json") || output.extension() == "json" ? "json"
                            : is_corpus || output.extension() == "csv"            ? "csv"
                                                                                  : "text";
  const std::string format = text::lower_case(arguments.text("format").value_or(usual));
  if (format == "json") return Format::kJson;
  if (format == "csv") return Format::kCsv;
  if (format == "text" && !is_corpus) return Format::kText;
  throw UsageError("--format must be csv, json or, for one input, text; not " +
                   text::excerpt(format));
}

std::string report_on(const InputFile& file, Format format, bool is_corpus) {
  Json json = is_corpus ? Json::object() : Json{{"file", file.name()}};
  if ((is_corpus || format == Format::kCsv) && !holds_model(file) && holds_audio(file)) {
    json.update(as_json(file, header_of(open_recording(file))));
  } else {
    const ModelSource model = open_model(file);
    const std::vector<coding::BitCount> bits = stream_bits(file);
    const std::vector<LayerFacts> layers = survey(file, model, bits);
    if (format == Format::kText) {
      std::string page;
      describe_model(page, file, model, layers);
      if (!bits.empty()) describe_bits(page, bits, file.size(), model.head.seconds());
      return page;
    }
    json.update(as_json(file, model, layers, bits));
  }
  return format == Format::kCsv ? as_csv(json)
                                : json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

int main(int argc, char** argv) {
  Option json = json_option().front();
  json.yields_to = {"format"};
  const Command command{
      .name = "info",
      .summary = "show what each layer of a model holds, and how it was made",
      .usage = "[MODEL...] [-o FILE] [--json]",
      .description =
          "Several inputs give one table, with the column file. Audio among them has its length, "
          "rate and channels alone.",
      .options =
          plain_output_option("FILE") +
          std::vector<Option>{
              {"format", "FORMAT", "text, csv (the default for several inputs) or json"}, json},
      .max_operands = kAnyNumber};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), corpus_of(arguments), Output::Content::kText);
    const Format format = chosen_format(arguments, output);
    const auto write = [&](const InputFile& input, OutputFile& table, const Progress&) {
      table.write(report_on(input, format, arguments.operands().size() > 1));
      table.commit();
    };
    return write_table(arguments, output, syntax_of(format), write);
  });
}
