#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include <partita/coding.hpp>

#include "tools/common/analysis.hpp"
#include "tools/common/batch.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// "16k", "16 kb/s" and "16000" are the same. So is "16", as opusenc and lame read it.
double parse_bitrate(const std::string& text) {
  const std::size_t unit = std::min(text.find_first_of("kKbB"), text.size());
  std::string suffix = text.substr(unit);
  for (char& letter : suffix)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  const bool kilo = suffix.starts_with('k');
  const std::string rest = suffix.substr(kilo ? 1 : 0);
  if (unit == 0 ||
      !(rest.empty() || rest == "b" || rest == "bps" || rest == "b/s" || rest == "bit/s")) {
    throw UsageError(fmt::format("--bitrate takes a rate such as 16k or 16000, not '{}'", text));
  }
  double rate = to_number("--bitrate", text.substr(0, text.find_last_not_of(' ', unit - 1) + 1));
  if (kilo || (suffix.empty() && rate < 1000)) rate *= 1000;
  if (rate < coding::kLeastBitrate || rate > coding::kMostBitrate) {
    throw UsageError(fmt::format("--bitrate must be from {}k to {}k, not {}",
                                 coding::kLeastBitrate / 1000, coding::kMostBitrate / 1000, text));
  }
  return rate;
}

coding::EncodeOptions encode_options(const Arguments& arguments) {
  coding::EncodeOptions options;
  if (arguments.has("bitrate") && arguments.has("quality")) {
    throw UsageError("give --bitrate or --quality, not both");
  }
  if (const auto text = arguments.text("bitrate")) options.bitrate = parse_bitrate(*text);
  options.quality = arguments.number("quality").value_or(options.quality);
  if (options.quality < 0 || options.quality > coding::kMostQuality) {
    throw UsageError(fmt::format("--quality must be from 0 to {}", coding::kMostQuality));
  }
  const double effort = arguments.number("effort").value_or(options.effort);
  if (effort != std::clamp<double>(std::round(effort), 0, coding::kMostEffort))
    throw UsageError(
        fmt::format("--effort must be a whole number from 0 to {}", coding::kMostEffort));
  options.effort = static_cast<int>(effort);
  options.analyses_fully = arguments.has("full-analysis") || arguments.has("preset");
  const std::string phase = arguments.text("phase").value_or("heard");
  if (phase != "heard" && phase != "all" && phase != "none") {
    throw UsageError(fmt::format("--phase takes heard, all or none, not '{}'", phase));
  }
  if (phase == "all") options.phase = coding::PhaseChoice::kAlways;
  if (phase == "none") options.phase = coding::PhaseChoice::kNever;
  return options;
}

std::vector<Option> audio_only_options() {
  return std::vector<Option>{{"full-analysis", "",
                              "analyse partials, atoms and noise, and code them as a model; "
                              "--preset implies it"}} +
         analysis_options();
}

void encode_model(const Arguments& arguments, Job& job, const InputFile& file,
                  const coding::EncodeOptions& options, Output* saved) {
  for (const Option& option : audio_only_options()) {
    if (!arguments.has(option.name)) continue;
    warn(fmt::format("--{} has no effect on a model, which is analysed already", option.name));
  }
  const ModelSource model = open_model(file);
  if (saved != nullptr) {
    ModelSource without_residual = model;
    without_residual.head.residual.reset();
    without_residual.residual = {};
    save_model(*saved, [&](const RowSink& sink) { return copy_rows(without_residual, sink); });
  }
  write_stream(job.output, model, options);
}

void encode_audio(const Arguments& arguments, Job& job, const InputFile& file,
                  coding::EncodeOptions options, Output* saved) {
  const AnalysisRequest request(arguments);
  const OpenRecording recording = open_recording(file);
  const auto encode = [&](const RowSink& unrounded) {
    options.unrounded = unrounded;
    write_stream(job.output, recording, request.options, options);
    return header_of(recording);
  };
  if (saved != nullptr) save_model(*saved, encode);
  if (saved == nullptr) encode({});
  request.warn_of_ignored();
}

void encode_file(const Arguments& arguments, Job& job, coding::EncodeOptions options) {
  std::optional<Output> saved;
  if (const auto path = arguments.text("save-model")) {
    using std::filesystem::weakly_canonical;
    std::error_code ignored;
    if (weakly_canonical(std::filesystem::absolute(*path), ignored) ==
            weakly_canonical(std::filesystem::absolute(arguments.output()), ignored) ||
        same_file(*path, arguments.output()))
      throw UsageError("--save-model and -o name the same file");
    saved.emplace(arguments, *path, std::vector{job.input}, Output::Content::kModel);
  }
  options.progress = job.progress;
  const Input file(job.input);
  Output* const model = saved ? &*saved : nullptr;
  if (holds_model(file) || !holds_audio(file)) {
    encode_model(arguments, job, file, options, model);
  } else {
    encode_audio(arguments, job, file, options, model);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "encode",
      .summary = "code a model or audio as a .prt stream",
      .usage =
          "[MODEL | AUDIO] [--bitrate RATE | --quality Q] [-o FILE.prt] [OPTIONS]\n--output-dir "
          "FOLDER FILE... [OPTIONS]",
      .description =
          "Of audio, the encoder keeps the voices that take fewer bits than atoms would. A model "
          "keeps its partials and transients, and with --full-analysis audio keeps its partials.",
      .options =
          output_option("FILE.prt") + batch_options() +
          std::vector<Option>{
              {"bitrate,b", "RATE",
               "bits a second for the whole file, such as 16k; a plain number under 1000 counts in "
               "kb/s"},
              {"quality", "Q", "a variable rate, from 0 to 10 (default: 5)"},
              {"effort", "N", "0 is quicker; 2 is slower, and better on tones (default: 1)"},
              {"phase", "WHICH",
               "the partials that keep their phase: heard, all or none (default: heard)"},
              {"save-model", "MODEL",
               "also write the model that is coded, before its atoms and noise are rounded"}} +
          audio_only_options(),
      .more_help = analysis_help};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const coding::EncodeOptions options = encode_options(arguments);
    if (arguments.has("save-model") && arguments.has("output-dir"))
      throw UsageError("--save-model names one file, and so cannot serve a batch");
    const Files files{arguments.output(), Output::Content::kStream,
                      [](const std::string&) { return "prt"; }};
    return for_each_file(arguments, files, [&](Job& job) { encode_file(arguments, job, options); });
  });
}
