#include "tools/common/analysis.hpp"
#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "analyze",
      .summary = "turn audio into a model of transients, partials, atoms and noise",
      .usage = "[AUDIO] [-o MODEL] [OPTIONS]",
      .options = output_option("MODEL") +
                 std::vector<Option>{{"keep-residual", "",
                                      "also store the waveform that the model leaves, for an exact "
                                      "rebuild and the best stretch",
                                      true}} +
                 analysis_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AnalysisRequest request(arguments);
    Output output(arguments.output(), {arguments.path(0)});
    const Recording recording = read_audio(arguments.path(0));
    Model model = analyze(recording.audio, request.options);
    model.source_format = recording.format;
    formats::write_hdf5(output, model);
    return 0;
  });
}
