#include <partita/choices.hpp>
#include <partita/transform.hpp>

#include "tools/common/files.hpp"
#include "tools/common/settings.hpp"
#include "tools/common/transform.hpp"
#include "tools/common/warp.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "timescale",
                        .summary = "make a model longer or shorter, at the same pitch",
                        .usage =
                            "RATIO [MODEL] [-o MODEL]\n"
                            "--duration SECONDS [MODEL] [-o MODEL]\n"
                            "--timemap FILE [RATIO] [MODEL] [-o MODEL]",
                        .description =
                            "A ratio of 1.5 is half as long again. A map counts in sample frames, "
                            "or in seconds where a value has the suffix s.",
                        .options = output_option("MODEL") + time_options() + setting_options(),
                        .max_operands = 2,
                        .more_help = transform_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const AmountAndModel given(arguments, "the time ratio",
                               arguments.has("duration") || arguments.has("timemap"));
    const WarpRequest change = chosen_warp(arguments, given.amount, 0);
    const Settings settings = transform_settings(arguments);
    Output output(arguments, arguments.output(), {given.model}, Output::Content::kModel);
    const ModelSource model = open_model(Input(given.model));
    const TimeMap map = warp_for(change, {model.head.rate, model.head.length}).time;
    remark_on_tempo(model.head.metadata, map, show_remark);
    save_model(output, [&](const RowSink& sink) {
      return timescale_into(model, map, sink, settings, progress_bar());
    });
    warn_of_ignored(settings, Estimators(), show_remark);
    return 0;
  });
}
