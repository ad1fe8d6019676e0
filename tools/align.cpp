#include <partita/alignment_file.hpp>

#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{
      .name = "align",
      .summary = "write the time map that gives one take the timing of another, or of a score",
      .usage = "A B [-o MAP]",
      .description =
          "A and B are audio or models, and B may be a score in MIDI or a table. They may differ "
          "in key, tone and the silence at their ends. The map counts the sample frames of A. "
          "For example:\n"
          "  partita align double.wav lead.wav -o map.txt\n"
          "  partita stretch --timemap map.txt double.wav tight.wav",
      .options = plain_output_option("MAP"),
      .min_operands = 2,
      .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), arguments.operands(), Output::Content::kText);
    if (output.extension() == "json") throw UsageError("a time map is text or CSV, and not JSON");
    const Input first(arguments.path(0)), second(arguments.path(1));
    const Take a = open_take(first), b = open_take(second);
    const std::string both = first.name() + " and " + second.name();
    const Listener listener = [&](Remark kind, const std::string& message) {
      show_remark(kind, both + ": " + message);
    };
    const Alignment found = naming(both, [&] {
      return align_takes(a, b, {progress_bar(), listener});
    });
    write_time_map(output, found.map, std::get<AudioSource>(a).rate);
    return 0;
  });
}
