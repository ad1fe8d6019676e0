#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/cache.hpp>
#include <partita/maps.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/batch.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// One contour for each run of voiced points, counted from `origin` seconds.
std::vector<Voice> voiced_runs(std::span<const ContourPoint> points, double origin) {
  std::vector<Voice> runs(1);
  for (const auto [time, hz] : points) {
    if (hz > 0) {
      runs.back().time.push_back(time - origin);
      runs.back().fundamental.push_back(static_cast<float>(hz));
    } else if (!runs.back().time.empty()) {
      runs.emplace_back();
    }
  }
  std::erase_if(runs, [](const Voice& run) { return run.time.size() < 2; });
  return runs;
}

/// Cuts a recording down to --channel and --time, and returns the seconds cut from its start.
double narrow(DescribedRecording& recording, const Arguments& arguments) {
  Audio& audio = recording.audio;
  if (const auto channel = chosen_channel(arguments, audio.channels())) {
    audio = Audio(audio.rate(), {{audio[*channel].begin(), audio[*channel].end()}});
    recording.metadata.channel_mask = 0;
  }
  if (!arguments.has("time")) return 0;
  const edit::Range time = chosen_range(arguments, "time");
  const auto sample = [&audio](double seconds) {
    return std::llround(std::clamp(seconds, 0.0, audio.seconds()) * audio.rate());
  };
  const auto first = sample(time.low);
  const auto last = sample(time.high);
  if (first == last) {
    throw UsageError(
        fmt::format("--time lies outside the sound, which lasts {:g} s", audio.seconds()));
  }
  const double start = static_cast<double>(first) / audio.rate();
  audio = audio.slice(first, last - first);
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
    const Files files{arguments.output(), Output::Content::kModel,
                      [](const std::string&) { return "h5"; }};
    const int status = for_each_file(arguments, files, [&](Job& job) {
      DescribedRecording recording = read_audio(Input(job.input));
      AnalysisOptions options = request.options;
      options.progress = job.progress;
      const double start = narrow(recording, arguments);
      if (contour) options.pitches = voiced_runs(*contour, start);
      Model model = analyze(std::move(recording.audio), options);
      if (contour && model.voices.empty())
        warn(job.input + ": no voice was found along the contour of --f0");
      model.source_format = recording.format;
      model.metadata = std::move(recording.metadata);
      write_model(job.output, model);
    });
    if (status == 0) request.warn_of_ignored();
    if (cache) notice("reused from the cache: " + cache->summary());
    return status;
  });
}
