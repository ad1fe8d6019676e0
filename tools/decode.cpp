#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "decode",
                        .summary = "turn a .prt stream back into a model",
                        .usage = "[FILE.prt] [-o MODEL] [OPTIONS]",
                        .description =
                            "Every tool that reads a model also reads a stream, so for audio run\n"
                            "'partita synthesize FILE.prt -o AUDIO'.",
                        .options = output_option("MODEL")};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kModel);
    write_model(output, read_model(Input(arguments.path(0))));
    return 0;
  });
}
