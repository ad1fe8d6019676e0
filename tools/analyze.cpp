#include <partita/cache.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/batch.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "analyze",
      .summary = "turn audio into a model of transients, partials, atoms and noise",
      .usage = "[AUDIO] [-o MODEL] [OPTIONS]\n--output-dir FOLDER AUDIO... [OPTIONS]",
      .options = output_option("MODEL") + batch_options() +
                 std::vector<Option>{
                     {"keep-residual", "",
                      "also store the waveform that the model leaves, for an exact rebuild and the "
                      "best stretch",
                      true},
                     {"cache", "DIR",
                      "keep each stage's results in DIR, and reuse those that still apply", true}} +
                 analysis_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    AnalysisRequest request(arguments);
    std::optional<FolderCache> cache;
    if (const auto folder = arguments.text("cache"))
      request.options.cache = cache.emplace(*folder).stages();
    const Files files{arguments.output(), Output::Content::kModel,
                      [](const std::string&) { return "h5"; }};
    const int status = for_each_file(arguments, files, [&](Job& job) {
      DescribedRecording recording = read_audio(Input(job.input));
      AnalysisOptions options = request.options;
      options.progress = job.progress;
      Model model = analyze(std::move(recording.audio), options);
      model.source_format = recording.format;
      model.metadata = std::move(recording.metadata);
      write_model(job.output, model);
    });
    if (status == 0) request.warn_of_ignored();
    if (cache) notice("reused from the cache: " + cache->summary());
    return status;
  });
}
