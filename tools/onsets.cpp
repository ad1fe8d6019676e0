#include <partita/text.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/corpus.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

OnsetFormat chosen_format(const Arguments& arguments, const Output& output) {
  const bool json = arguments.has("json") || output.extension() == "json";
  const bool is_corpus = arguments.operands().size() > 1;
  const std::string usual = json ? "json" : is_corpus ? "csv" : "times";
  const std::string format = text::lower_case(arguments.text("format").value_or(usual));
  if (arguments.has("json") && format != "json")
    warn_of_no_effect("--json", "a command without --format");
  if (format == "json") return OnsetFormat::kJson;
  if (format == "csv") return OnsetFormat::kCsv;
  if (is_corpus)
    throw UsageError("several inputs need --format csv or json, not " + text::excerpt(format));
  if (format == "times") return OnsetFormat::kTimes;
  if (format == "labels" || format == "audacity") return OnsetFormat::kLabels;
  throw UsageError("--format must be times, labels, csv or json, not " + text::excerpt(format));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "onsets",
      .summary = "list the times at which notes and hits begin",
      .usage = "[AUDIO|MODEL...] [-o FILE] [--use onsets=NAME] [OPTIONS]",
      .description = "Several inputs give one table, with the column file.",
      .options = plain_output_option("FILE") +
                 std::vector<Option>{{"format", "FORMAT",
                                      "times (seconds, one a line; the default), labels (for "
                                      "Audacity), csv (the default for several inputs) or json"}} +
                 json_option() + analysis_options(),
      .max_operands = kAnyNumber,
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AnalysisRequest request(arguments);
    Output output(arguments, arguments.output(), corpus_of(arguments), Output::Content::kText);
    const OnsetFormat format = chosen_format(arguments, output);
    const auto write = [&](const InputFile& input, OutputFile& table, const Progress& progress) {
      AnalysisOptions options = request.options;
      options.progress = progress;
      write_onsets(table, read_onsets(input, options), format);
    };
    const int status = write_table(arguments, output, syntax_of(format), write);
    if (status == 0) request.warn_of_ignored();
    return status;
  });
}
