#include <fmt/format.h>

#include <partita/edit.hpp>
#include <partita/limits.hpp>
#include <partita/text.hpp>
#include "tools/common/files.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

Model at_rate(Model model, double rate) {
  if (rate < limits::kMinRate || rate > limits::kMaxRate || rate != std::floor(rate)) {
    throw UsageError(fmt::format("--rate must be a whole number from {} to {}, not {}",
                                 limits::kMinRate, limits::kMaxRate, rate));
  }
  return edit::with_rate(std::move(model), static_cast<int>(rate));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "convert",
      .summary = "exchange models with other programs, as SDIF, SPEAR text, CSV or JSON",
      .usage = "IN OUT [OPTIONS]",
      .description =
          "IN is a partita model, an SDIF file or SPEAR text. Every other tool reads those "
          "directly too.",
      .options =
          output_option("OUT") +
          std::vector<Option>{
              {"format", "FORMAT",
               model_format_list() + " (default: by the extension of OUT, or hdf5)"},
              {"channel", "N",
               "for SDIF and SPEAR, which are mono: take this channel, counted from 1 (default: "
               "mix them)"},
              {"rate", "HZ",
               "set the model's sample rate, which SPEAR text and most SDIF files do not state"}},
      .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    if (arguments.has("output") && arguments.operands().size() > 1)
      throw UsageError("the output is named twice");
    Output output(arguments, arguments.text("output").value_or(arguments.path(1)),
                  {arguments.path(0)}, Output::Content::kAny);
    const std::string extension = output.extension();
    const auto format = model_format(text::lower_case(
        arguments.text("format").value_or(extension.empty() ? "hdf5" : extension)));
    const Input file(arguments.path(0));
    const auto rate = arguments.number("rate");
    const ModelSource model = rate ? source_of(at_rate(load_model(file), *rate)) : open_model(file);
    save_model(output, model, {format, chosen_channel(arguments, model.head.channels)},
               progress_bar());
    return 0;
  });
}
