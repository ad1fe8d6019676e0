#include <partita/choices.hpp>
#include <partita/transform.hpp>

#include "tools/common/files.hpp"
#include "tools/common/settings.hpp"
#include "tools/common/transform.hpp"
#include "tools/common/warp.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "pitch",
                        .summary = "transpose a model, at the same length",
                        .usage =
                            "SEMITONES [MODEL] [-o MODEL] [--formant]\n"
                            "--pitchmap FILE [SEMITONES] [MODEL] [-o MODEL]\n"
                            "--formant-shift SEMITONES [MODEL] [-o MODEL]",
                        .description =
                            "Semitones may be signed and fractional: -5, +3, 0.25. A map counts in "
                            "sample frames, or in seconds where a position has the suffix s.",
                        .options = output_option("MODEL") + pitch_options() + setting_options(),
                        .max_operands = 2,
                        .more_help = transform_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AmountAndModel given(
        arguments, "the pitch shift",
        arguments.has("pitchmap") || arguments.has("freqmap") || arguments.has("formant-shift"));
    const WarpRequest change = chosen_warp(arguments, {}, given.amount.value_or(0));
    const Settings settings = transform_settings(arguments);
    Output output(arguments, arguments.output(), {given.model}, Output::Content::kModel);
    const ModelSource model = open_model(Input(given.model));
    const Warp warp = warp_for(change, {model.head.rate, model.head.length});
    save_model(output, [&](const RowSink& sink) {
      return pitch_into(model, warp.pitch, warp.formant, sink, settings, progress_bar());
    });
    warn_of_ignored(settings, Estimators(), show_remark);
    return 0;
  });
}
