#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/files.hpp"
#include "tools/common/help.hpp"
#include "tools/common/warp.hpp"
#include "tools/stretch/rubberband.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

void stream(const InputFile& input, const AudioInfo& info, const Warp& warp,
            const StretchOptions& options, const BlockSink& sink) {
  AudioReader reader(input);
  const auto read = [&](std::size_t count) { return reader.read(count); };
  stretch_stream({info.rate, info.channels, info.length.value_or(0), read}, warp, sink, options);
  // Damage past the last sample that was needed is reported all the same.
  constexpr std::size_t kBlock = 4096;
  while (reader.read(kBlock).length() > 0) {
  }
}

int stretch_file(const Arguments& arguments) {
  const TimeChange time(arguments, time_ratio(arguments));
  const PitchChange pitch(arguments, semitones(arguments));
  const AnalysisRequest request(arguments, {}, Tunable::kAnalysisAndVocoders);
  const StretchOptions options{method(arguments), request.options.settings, progress_bar(),
                               request.options.registry};
  if (arguments.has("output") == (arguments.operands().size() == 2)) {
    throw UsageError("name one input and one output; usage: partita stretch [OPTIONS] IN OUT");
  }
  Output output(arguments.text("output").value_or(arguments.path(1)),
                inputs(arguments, {arguments.path(0)}));
  const InputFile input(arguments.path(0));
  const AudioInfo info = measure_audio(input);
  const Timeline sound{info.rate, info.length.value_or(0)};
  Warp warp = pitch.warp(sound);
  warp.time = time.map(sound);
  const std::size_t length = mapped_length(sound.length, sound.rate, warp.time);
  write_audio(output, arguments, {info.rate, info.channels, length, info.format},
              [&](const BlockSink& sink) {
                if (options.method == "fast") return stream(input, info, warp, options, sink);
                stretch(read_audio(input).audio, warp, sink, options);
              });
  request.warn_of_ignored(warp.is_identity() ? "a change of time or pitch" : "");
  notice_ignored(arguments);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "stretch",
      .summary = "stretch and transpose audio in one step",
      .usage = "[OPTIONS] IN OUT",
      .description =
          "IN and OUT may be -, for standard input and output. The command lines of rubberband "
          "work unchanged. A map counts in sample frames, or in seconds where a position has the "
          "suffix s.",
      .options =
          amount_options() + time_options() + pitch_options() +
          std::vector<Option>{{"method", "NAME", join_names(stretch_methods()), true},
                              {"fine,3", "", "the best quality, and the default: --method model"},
                              {"fast,2", "", "a vocoder alone, in constant memory: --method fast"},
                              {"output,o", "OUT", "another way to name the output"},
                              {"full-help,H", "", ""}} +
          audio_options() + analysis_options() + ignored_options(),
      .max_operands = 2,
      .more_help = stretch_help};
  return run(command, argc, argv, stretch_file);
}
