#include <partita/text.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

OnsetFormat chosen_format(const Arguments& arguments, const Output& output) {
  const bool json = arguments.has("json") || output.extension() == "json";
  const std::string format =
      text::lower_case(arguments.text("format").value_or(json ? "json" : "times"));
  if (arguments.has("json") && format != "json")
    warn_of_no_effect("--json", "a command without --format");
  if (format == "times") return OnsetFormat::kTimes;
  if (format == "labels" || format == "audacity") return OnsetFormat::kLabels;
  if (format == "json") return OnsetFormat::kJson;
  throw UsageError("--format must be times, labels or json, not " + text::excerpt(format));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "onsets",
      .summary = "list the times at which notes and hits begin",
      .usage = "[AUDIO] [-o FILE] [--use onsets=NAME] [OPTIONS]",
      .options = plain_output_option("FILE") +
                 std::vector<Option>{
                     {"format", "FORMAT",
                      "times (seconds, one a line; the default), labels (for Audacity) or json"}} +
                 json_option() + analysis_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AnalysisRequest request(arguments);
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kText);
    const OnsetFormat format = chosen_format(arguments, output);
    const std::vector<Onset> onsets =
        find_onsets_in(open_recording(Input(arguments.path(0))).source, request.options);
    write_onsets(output, onsets, format);
    request.warn_of_ignored();
    return 0;
  });
}
