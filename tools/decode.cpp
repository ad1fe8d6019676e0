#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "decode",
      .summary = "turn a .prt stream back into a model",
      .usage = "[FILE.prt] [-o MODEL] [OPTIONS]",
      .description =
          "Every tool that reads a model also reads a stream, so for audio run\n"
          "'partita synthesize FILE.prt -o AUDIO'.",
      .options = output_option("MODEL") +
                 std::vector<Option>{
                     {"recover", "",
                      "leave silence where a packet is damaged or missing, and say which"}}};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kModel);
    const Input file(arguments.path(0));
    const bool recover = arguments.has("recover");
    if (holds_stream(file) || (recover && !holds_model(file) && !holds_audio(file))) {
      save_model(output, [&](const RowSink& sink) {
        return decode_stream(file, sink, recover, progress_bar());
      });
      return 0;
    }
    save_model(output, load_model(file));
    if (recover) warn_of_no_effect("--recover", "a .prt stream");
    return 0;
  });
}
