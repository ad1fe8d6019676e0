#include <partita/cache.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/files.hpp"
#include "tools/common/warp.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "analyze",
      .summary = "turn audio into a model of transients, partials, atoms and noise",
      .usage = "[AUDIO] [-o MODEL] [OPTIONS]",
      .options = output_option("MODEL") +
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
    Output output(arguments.output(), inputs(arguments, {arguments.path(0)}));
    DescribedRecording recording = read_audio(Input(arguments.path(0)));
    std::optional<FolderCache> cache;
    if (const auto folder = arguments.text("cache"))
      request.options.cache = cache.emplace(*folder).stages();
    Model model = analyze(std::move(recording.audio), request.options);
    model.source_format = recording.format;
    model.metadata = std::move(recording.metadata);
    write_model(output, model);
    request.warn_of_ignored();
    if (cache) notice("reused from the cache: " + cache->summary());
    return 0;
  });
}
