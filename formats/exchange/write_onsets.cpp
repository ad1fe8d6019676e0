#include <fmt/format.h>

#include <partita/alignment.hpp>
#include <partita/model_file.hpp>

#include "formats/text/tables.hpp"

namespace partita {

std::vector<Onset> read_onsets(const InputFile& file, const AnalysisOptions& options) {
  if (!holds_model(file)) return find_onsets_in(open_recording(file).source, options);
  const ModelSource model = open_model(file);
  if (model.counts[RowKind::kOnset] == 0) return find_onsets_in(sound_of(model), options);
  std::vector<Onset> onsets;
  model.scan(RowKind::kOnset, [&](const Rows& rows) {
    onsets.insert(onsets.end(), rows.onsets.begin(), rows.onsets.end());
  });
  return onsets;
}

void write_onsets(OutputFile& file, const std::vector<Onset>& onsets, OnsetFormat format) {
  formats::BufferedOutput out(file);
  if (format == OnsetFormat::kJson) {
    formats::JsonWriter json(out);
    json.object([&] { write_json(json.key("onsets"), onsets); });
  } else {
    if (format == OnsetFormat::kCsv) out << "time,impulsive\n";
    for (const Onset& onset : onsets) {
      out << fmt::format("{:.6f}", onset.time);
      if (format == OnsetFormat::kCsv) out << (onset.impulsive ? ",1" : ",0");
      if (format == OnsetFormat::kLabels)
        out << fmt::format("\t{:.6f}\t{}", onset.time, onset.impulsive ? "impulsive" : "soft");
      out << "\n";
    }
  }
  out.commit();
}

}  // namespace partita
