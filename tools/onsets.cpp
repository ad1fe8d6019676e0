#include <fmt/core.h>

#include "formats/io/text.hpp"
#include "formats/text/tables.hpp"
#include "tools/common/analysis.hpp"
#include "tools/common/files.hpp"
#include "tools/common/report.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

std::string chosen_format(const Arguments& arguments, const Output& output) {
  const bool json = arguments.has("json") || output.extension() == "json";
  std::string format =
      formats::lower_case(arguments.text("format").value_or(json ? "json" : "times"));
  if (arguments.has("json") && format != "json")
    warn_of_no_effect("--json", "a command without --format");
  if (format == "audacity") format = "labels";
  if (format == "times" || format == "labels" || format == "json") return format;
  throw UsageError("--format must be times, labels or json, not " + formats::excerpt(format));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "onsets",
      .summary = "list the times at which notes and hits begin",
      .usage = "[AUDIO] [-o FILE] [--use onsets=NAME] [OPTIONS]",
      .options = output_option("FILE") +
                 std::vector<Option>{
                     {"format", "FORMAT",
                      "times (seconds, one a line; the default), labels (for Audacity) or json"}} +
                 json_option() + analysis_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AnalysisRequest request(arguments);
    Output output(arguments.output(), {arguments.path(0)}, Output::Content::kText);
    const std::string format = chosen_format(arguments, output);
    const std::vector<Onset> onsets =
        find_onsets(read_audio(arguments.path(0)).audio, request.options);
    formats::BufferedOutput out(output);
    if (format == "json") {
      formats::JsonWriter json(out);
      json.object([&] { write_json(json.key("onsets"), onsets); });
    } else {
      for (const Onset& onset : onsets) {
        out << fmt::format("{:.6f}", onset.time);
        if (format == "labels")
          out << fmt::format("\t{:.6f}\t{}", onset.time, onset.impulsive ? "impulsive" : "soft");
        out << "\n";
      }
    }
    out.commit();
    request.warn_of_ignored();
    return 0;
  });
}
