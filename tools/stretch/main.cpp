#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "tools/common/files.hpp"
#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "stretch",
      .summary = "stretch and transpose audio",
      .usage = "[OPTIONS] IN OUT",
      .options = std::vector<Option>{{"time,t", "RATIO", "stretch"},
                                     {"pitch,p", "SEMITONES", "transpose"},
                                     {"formant,F", "", "keep the formants"},
                                     {"method", "NAME", join_names(stretch_methods())},
                                     {"fast,2", "", "the same as --method fast"},
                                     {"use", "STAGE=ESTIMATOR", "choose an estimator"}} +
                 setting_options() + audio_options(),
      .min_operands = 2,
      .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const auto curve = PitchCurve::from_semitones(arguments.number("pitch").value_or(0));
    const Warp warp{TimeMap(arguments.number("time").value_or(1)), curve,
                    arguments.has("formant") ? PitchCurve() : curve};
    const StretchOptions options{
        arguments.text("method").value_or(arguments.has("fast") ? "fast" : "model"),
        read_settings(arguments, stretch_parameters()), progress_bar()};
    Output output(arguments.path(1), {arguments.path(0)});
    const Recording source = read_audio(arguments.path(0));
    const Audio& audio = source.audio;
    write_audio(output, arguments,
                {audio.rate(), audio.channels(),
                 mapped_length(audio.length(), audio.rate(), warp.time), source.format},
                [&](const BlockSink& sink) { stretch(audio, warp, sink, options); });
    return 0;
  });
}
