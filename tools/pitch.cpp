#include <partita/transform.hpp>

#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "pitch",
                        .summary = "transpose a model",
                        .usage = "SEMITONES [MODEL] [-o MODEL]",
                        .options = output_option("MODEL") +
                                   std::vector<Option>{{"formant,F", "", "keep the formants"}},
                        .min_operands = 1,
                        .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const auto curve =
        PitchCurve::from_semitones(to_number("the pitch shift", arguments.operands()[0]));
    Output output(arguments.output(), {arguments.path(1)});
    formats::write_hdf5(output, pitch(read_model(arguments.path(1)), curve,
                                      arguments.has("formant") ? PitchCurve() : curve));
    return 0;
  });
}
