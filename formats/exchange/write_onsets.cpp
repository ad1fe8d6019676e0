#include <fmt/format.h>

#include <partita/model_file.hpp>

#include "formats/text/tables.hpp"

namespace partita {

void write_onsets(OutputFile& file, const std::vector<Onset>& onsets, OnsetFormat format) {
  formats::BufferedOutput out(file);
  if (format == OnsetFormat::kJson) {
    formats::JsonWriter json(out);
    json.object([&] { write_json(json.key("onsets"), onsets); });
  } else {
    for (const Onset& onset : onsets) {
      out << fmt::format("{:.6f}", onset.time);
      if (format == OnsetFormat::kLabels)
        out << fmt::format("\t{:.6f}\t{}", onset.time, onset.impulsive ? "impulsive" : "soft");
      out << "\n";
    }
  }
  out.commit();
}

}  // namespace partita
