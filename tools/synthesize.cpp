#include <partita/synthesis.hpp>

#include "tools/common/excerpt.hpp"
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
          plain_output_option("AUDIO") +
          std::vector<Option>{
              {"layers", "LIST",
               "render only these, from transients, partials, atoms, noise "
               "and residual; a stored residual takes the place of noise"},
              {"time", "FROM:TO", "render only these seconds"},
              {"parts", "LIST",
               "render only these, from tonal, attacks and noise, which add up to the whole"}} +
          audio_options()};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const SynthesisOptions options{.layers = chosen_layers(arguments), .progress = progress_bar()};
    edit::Selection selection;
    if (const auto list = arguments.text("parts")) selection.parts = edit::named_parts(*list);
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kMedia);
    const Input file(arguments.path(0));
    const ModelSource model = arguments.has("parts")
                                  ? source_of(edit::scale(load_model(file), selection, 1, 0))
                                  : open_model(file, chosen_range(arguments, "time"));
    const ModelHeader& head = model.head;
    if (arguments.has("layers") && !head.residual && !options.layers.noise &&
        options.layers.residual)
      warn("the model has no residual; 'partita analyze --keep-residual' stores one");
    const auto [first, count] = chosen_samples(arguments, head.rate, head.length);
    const Metadata metadata = count == head.length ? head.metadata
                                                   : cropped(head.metadata, 1.0 * first / head.rate,
                                                             1.0 * (first + count) / head.rate);
    const auto writer = open_audio(output, arguments,
                                   {.rate = head.rate,
                                    .channels = head.channels,
                                    .length = count,
                                    .format = head.source_format,
                                    .metadata = metadata});
    synthesize(
        model, first, count, [&](const Audio& block) { writer->write(block); }, options);
    commit_audio(output, *writer);
    return 0;
  });
}
