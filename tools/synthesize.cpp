#include <algorithm>

#include <partita/synthesis.hpp>

#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

Layers parse_layers(std::string_view list) {
  static constexpr std::pair<std::string_view, bool Layers::*> kLayers[] = {
      {"transients", &Layers::transients},
      {"partials", &Layers::partials},
      {"atoms", &Layers::atoms},
      {"noise", &Layers::noise},
      {"residual", &Layers::residual}};
  Layers layers{false, false, false, false, false};
  for (const std::string& name : split_list(list)) {
    const auto* layer = std::find_if(std::begin(kLayers), std::end(kLayers),
                                     [&](const auto& known) { return known.first == name; });
    if (layer == std::end(kLayers)) {
      throw UsageError("there is no layer '" + name +
                       "'; use transients, partials, atoms, noise or residual");
    }
    layers.*layer->second = true;
  }
  return layers;
}

}  // namespace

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
    SynthesisOptions options{.layers = {}, .progress = progress_bar()};
    if (const auto list = arguments.text("layers")) options.layers = parse_layers(*list);
    Output output(arguments.output(), {arguments.path(0)});
    const Model model = read_model(arguments.path(0));
    write_audio(output, arguments, {model.rate, model.channels, model.length, model.source_format},
                [&](const BlockSink& sink) { synthesize(model, sink, options); });
    return 0;
  });
}
