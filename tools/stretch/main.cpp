#include <algorithm>

#include <partita/model_file.hpp>
#include <partita/stretch.hpp>
#include <partita/text.hpp>
#include <partita/transform.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/batch.hpp"
#include "tools/common/help.hpp"
#include "tools/common/warp.hpp"
#include "tools/stretch/rubberband.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// In a batch, an output has the type of its input if that can be written.
std::string batch_extension(const Arguments& arguments, const std::string& extension) {
  const std::vector<std::string> types = split_list(audio_type_list());
  const bool can_write = std::ranges::count(types, text::lower_case(extension)) > 0;
  return arguments.text("format").value_or(can_write ? extension : "wav");
}

int stretch_files(const Arguments& arguments) {
  WarpRequest change = chosen_warp(arguments, time_ratio(arguments), semitones(arguments));
  change.ties = Ties::kSpread;
  const AnalysisRequest request(arguments, Tunable::kAnalysisAndVocoders);
  if (!arguments.has("output-dir") &&
      arguments.has("output") == (arguments.operands().size() == 2)) {
    throw UsageError("name one input and one output; usage: partita stretch [OPTIONS] IN OUT");
  }
  const Files files{
      arguments.text("output").value_or(arguments.path(1)), Output::Content::kMedia,
      [&](const std::string& extension) { return batch_extension(arguments, extension); }};
  const int status = for_each_file(arguments, files, [&](Job& job) {
    const Input input(job.input);
    const OpenRecording recording = open_recording(input);
    const Timeline sound{recording.source.rate, recording.source.length};
    const StretchOptions options{
        method(arguments),
        request.options.settings,
        job.progress,
        request.options.registry,
        arguments.has("loop") || recording.metadata.loops_whole(recording.source.seconds()),
        spool_model,
        [&](Remark kind, const std::string& text) { input.remark(kind, text); },
        recording.metadata.loops};
    const Warp warp = warp_for(change, sound);
    remark_on_tempo(recording.metadata, warp.time, options.listener);
    job.audio = open_audio(job.output, arguments,
                           {.rate = sound.rate,
                            .channels = recording.source.channels,
                            .length = mapped_length(sound.length, sound.rate, warp.time),
                            .format = recording.format,
                            .metadata = warped(recording.metadata, warp)});
    const BlockSink sink = [&](const Audio& block) { job.audio->write(block); };
    // Reading it whole refuses at once what memory cannot hold.
    if (holds_whole_sound(options))
      return stretch(read_recording(input).audio, warp, sink, options);
    stretch(recording.source, warp, sink, options);
  });
  if (status == 0) request.warn_of_ignored();
  notice_ignored(arguments);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "stretch",
      .summary = "stretch and transpose audio in one step",
      .usage = "[OPTIONS] IN OUT\n[OPTIONS] --output-dir FOLDER IN...",
      .description =
          "IN and OUT may be -, for standard input and output. The command lines of rubberband "
          "work unchanged. A map counts in sample frames, or in seconds where a position has the "
          "suffix s.",
      .options = amount_options() + time_options() + pitch_options() +
                 std::vector<Option>{
                     repeatable({"freeze", "AT:SECONDS",
                                 "hold the moment AT of the input for that much longer"}),
                     {"loop", "",
                      "the input is a seamless loop, and so is the output; a WAV loop over the "
                      "whole file implies it"},
                     {"method", "NAME", join_names(stretch_methods()), true},
                     {"fine,3", "", "the default: --method heap"},
                     {"fast,2", "", "the live vocoder alone, which is quickest: --method fast"},
                     {"output,o", "OUT", "another way to name the output"},
                     {"full-help,H", "", ""}} +
                 audio_batch_options() + clobber_option() + audio_options() + analysis_options() +
                 ignored_options(),
      .max_operands = 2,
      .more_help = stretch_help};
  return run(command, argc, argv, stretch_files);
}
