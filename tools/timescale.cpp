#include <partita/transform.hpp>

#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "timescale",
                        .summary = "make a model longer or shorter",
                        .usage = "RATIO [MODEL] [-o MODEL]",
                        .options = output_option("MODEL"),
                        .min_operands = 1,
                        .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const TimeMap map(to_number("the time ratio", arguments.operands()[0]));
    Output output(arguments.output(), {arguments.path(1)});
    formats::write_hdf5(output, timescale(read_model(arguments.path(1)), map));
    return 0;
  });
}
