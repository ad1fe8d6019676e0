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
      .options =
          output_option("AUDIO") +
          std::vector<Option>{
              {"layers", "LIST",
               "render only these, from transients, partials, atoms, noise "
               "and residual; a stored residual takes the place of noise"},
              {"parts", "LIST",
               "render only these, from tonal, attacks and noise, which add up to the whole"}} +
          audio_options()};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const SynthesisOptions options{.layers = chosen_layers(arguments), .progress = progress_bar()};
    edit::Selection selection;
    selection.parts = chosen_parts(arguments);
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kMedia);
    Model model = read_model(Input(arguments.path(0)));
    if (arguments.has("parts")) model = edit::scale(std::move(model), selection, 1, 0);
    const auto writer = open_audio(output, arguments,
                                   {.rate = model.rate,
                                    .channels = model.channels,
                                    .length = model.length,
                                    .format = model.source_format,
                                    .metadata = model.metadata});
    synthesize(
        model, [&](const Audio& block) { writer->write(block); }, options);
    commit_audio(output, *writer);
    return 0;
  });
}
