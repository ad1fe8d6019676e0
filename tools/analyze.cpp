#include <partita/alignment.hpp>
#include <partita/cache.hpp>
#include <partita/maps.hpp>
#include <partita/note_file.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/batch.hpp"
#include "tools/common/excerpt.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// Cuts a recording down to --channel and --time, and returns the seconds cut from its start.
double narrow(OpenRecording& recording, const Arguments& arguments) {
  AudioSource& audio = recording.source;
  if (const auto channel = chosen_channel(arguments, audio.channels)) {
    audio.channels = 1;
    audio.read = [read = audio.read, c = *channel](std::size_t first, std::size_t count) {
      const Audio all = read(first, count);
      return Audio(all.rate(), {{all[c].begin(), all[c].end()}});
    };
    recording.metadata.channel_mask = 0;
  }
  if (!arguments.has("time")) return 0;
  const SampleRange part = chosen_samples(arguments, audio.rate, audio.length);
  const double start = static_cast<double>(part.first) / audio.rate;
  audio.length = part.count;
  audio.read = [read = audio.read, part](std::size_t first, std::size_t count) {
    return read(part.first + first, count);
  };
  recording.metadata = cropped(std::move(recording.metadata), start, start + audio.seconds());
  return start;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "analyze",
      .summary = "turn audio into a model of transients, partials, atoms and noise",
      .usage = "[AUDIO] [-o MODEL] [OPTIONS]\n--output-dir FOLDER AUDIO... [OPTIONS]",
      .options =
          output_option("MODEL") + batch_options() +
          std::vector<Option>{
              {"keep-residual", "",
               "also store the waveform that the model leaves, for an exact rebuild and the "
               "best stretch",
               true},
              {"f0", "FROM:TO|FILE",
               "the range of the pitch in Hz, or a table of seconds and Hz that gives it", true},
              {"score", "FILE",
               "take the notes from MIDI, or from a table with start, end, one of midi, note and "
               "hz, and perhaps instrument",
               true},
              {"align",
               "",
               "first fit the timing and the key of --score to the sound",
               true,
               {"score"}},
              {"time", "FROM:TO", "analyse only this part, in seconds; the model starts there"},
              {"channel", "N", "analyse only this channel, counted from 1"},
              {"cache", "DIR", "keep each stage's results in DIR, and reuse those that still apply",
               true}} +
          analysis_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    AnalysisRequest request(arguments);
    std::optional<FolderCache> cache;
    if (const auto folder = arguments.text("cache"))
      request.options.cache = cache.emplace(*folder).stages();
    std::optional<std::vector<ContourPoint>> contour;
    if (const auto f0 = arguments.text("f0"); f0 && !is_range(*f0))
      contour = read_pitch_contour(Input(*f0));
    std::optional<std::vector<Note>> score;
    if (const auto path = arguments.text("score")) score = read_score(Input(*path));
    const Files files{arguments.output(), Output::Content::kModel,
                      [](const std::string&) { return "h5"; }};
    const int status = for_each_file(arguments, files, [&](Job& job) {
      OpenRecording recording = open_recording(Input(job.input));
      AnalysisOptions options = request.options;
      options.progress = job.progress;
      options.listener = [&](Remark kind, const std::string& message) {
        show_remark(kind, job.input + ": " + message);
      };
      options.score = score && arguments.has("align")
                          ? aligned_score(*score, recording.source, {{}, options.listener})
                          : score;
      const double start = narrow(recording, arguments);
      if (contour) options.pitches = voiced_runs(*contour, start);
      if (score && arguments.has("time"))
        options.score = score_between(*options.score, start, start + recording.source.seconds());
      bool has_voices = false;
      save_model(job.output, [&](const RowSink& sink) {
        const auto watched = [&](const Rows& rows) {
          has_voices |= !rows.voices.empty();
          sink(rows);
        };
        ModelHeader head = analyze_into(recording.source, watched, options);
        head.source_format = recording.format;
        head.metadata = recording.metadata;
        return head;
      });
      if (contour && options.pitches->empty()) {
        warn(job.input + ": the contour of --f0 has no pitch; its columns are seconds and Hz");
      } else if (contour && !has_voices) {
        warn(job.input + ": no voice was found along the contour of --f0");
      }
    });
    if (status == 0) request.warn_of_ignored();
    if (cache) notice("reused from the cache: " + cache->summary());
    return status;
  });
}
