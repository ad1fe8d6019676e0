#include <partita/synthesis.hpp>

#include "tools/common/files.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "synthesize",
      .summary = "render a model as audio",
      .usage = "[MODEL] [-o AUDIO] [OPTIONS]",
      .options = output_option("AUDIO") +
                 std::vector<Option>{{"layers", "LIST",
                                      "render only these, from transients, partials, atoms, noise "
                                      "and residual; a stored residual takes the place of noise"}} +
                 audio_options()};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const SynthesisOptions options{.layers = chosen_layers(arguments), .progress = progress_bar()};
    Output output(arguments.output(), {arguments.path(0)});
    const Model model = read_model(arguments.path(0));
    write_audio(output, arguments, {model.rate, model.channels, model.length, model.source_format},
                [&](const BlockSink& sink) { synthesize(model, sink, options); });
    return 0;
  });
}
