#include <partita/feature_file.hpp>
#include <partita/text.hpp>

#include "tools/common/corpus.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

FeatureFormat chosen_format(const Arguments& arguments, const Output& output) {
  const std::string extension = output.extension();
  const auto named = [&] {
    return naming(output.name(), [&] { return feature_format(extension); });
  };
  const bool is_plain = extension.empty() || extension == "txt";
  const auto name = arguments.text("format");
  const FeatureFormat format = name       ? feature_format(text::lower_case(*name))
                               : is_plain ? FeatureFormat::kCsv
                                          : named();
  if (format != FeatureFormat::kCsv && output.is_terminal())
    throw UsageError("the output is binary and would go to a terminal; name a file, or pipe it on");
  return format;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "features",
      .summary = "give pitch, voicing, level, spectral envelope and aperiodicity on a grid",
      .usage = "[MODEL|AUDIO...] [--hop SECONDS] [-o FILE]",
      .description =
          "Several inputs give one table, with the column file. For example:\n"
          "  partita features corpus/*.flac -o features.npz",
      .options = plain_output_option("FILE") +
                 std::vector<Option>{{"hop", "SECONDS", "the time between frames (default: 0.01)"},
                                     {"format", "FORMAT",
                                      "csv, h5 or npz (default: as the file's name says, or csv)"}},
      .max_operands = kAnyNumber};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const double hop = arguments.number("hop").value_or(FeatureOptions{}.hop);
    check(FeatureOptions{hop});
    const std::vector<std::string> inputs = corpus_of(arguments);
    Output output(arguments, arguments.output(), inputs, Output::Content::kAny);
    const FeatureFormat format = chosen_format(arguments, output);
    FeatureTable table(inputs);
    return read_corpus(
        arguments,
        [&](std::size_t n, const Progress& progress) {
          table.add(n, [&](const FeatureTable::Sink& sink) {
            read_features(Input(inputs[n]), sink, {hop, progress});
          });
        },
        [&] { table.write(output, format); });
  });
}
