#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <partita/edit_file.hpp>
#include <partita/picture.hpp>
#include <partita/text.hpp>

#include "tools/common/files.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

void take_size(const std::string& text, PictureOptions& options) {
  const auto sides = split_list(text::lower_case(text), 'x');
  const double width = sides.size() == 2 ? text::parse_number(sides[0]).value_or(0) : 0;
  const double height = sides.size() == 2 ? text::parse_number(sides[1]).value_or(0) : 0;
  if (width < 600 || height < 400 || width > 8000 || height > 8000) {
    throw UsageError("--size takes WIDTHxHEIGHT, from 600x400 to 8000x8000, not " +
                     text::excerpt(text));
  }
  options.width = static_cast<int>(width);
  options.height = static_cast<int>(height);
}

PictureOptions chosen_options(const Arguments& arguments, const Output& output) {
  PictureOptions options;
  const std::string extension = output.extension();
  options.type = picture_type(
      text::lower_case(arguments.text("format").value_or(extension.empty() ? "png" : extension)));
  options.title = arguments.text("title").value_or(title_of(arguments.path(0)));
  if (is_lasting_file(arguments.path(0))) options.model_files = {title_of(arguments.path(0))};
  options.layers = chosen_layers(arguments);
  options.time = chosen_range(arguments, "time");
  options.hz = chosen_range(arguments, "freq");
  options.range_db = arguments.number("range").value_or(options.range_db);
  if (const auto size = arguments.text("size")) take_size(*size, options);
  if (arguments.has("size") && options.type == PictureType::kHtml)
    warn_of_no_effect("--size", "a PNG, SVG or PDF");
  return options;
}

/// The seconds of sound that a spectrogram of the view needs.
edit::Range span_around(const edit::Range& view, double seconds) {
  constexpr double kMarginSeconds = 0.1;  // more than half of its longest window
  const double low = std::clamp(view.low - kMarginSeconds, 0.0, seconds);
  return {low, std::clamp(view.high + kMarginSeconds, low, seconds)};
}

std::size_t sample_at(double time, int rate, std::size_t length) {
  return std::min<std::size_t>(std::llround(time * rate), length);
}

Audio read_span(const InputFile& file, const edit::Range& span) {
  const AudioSource sound = open_recording(file).source;
  const std::size_t first = sample_at(span.low, sound.rate, sound.length);
  return sound.slice(first, sample_at(span.high, sound.rate, sound.length) - first);
}

Audio render_span(const ModelSource& model, const edit::Range& span) {
  const ModelHeader& head = model.head;
  const std::size_t first = sample_at(span.low, head.rate, head.length);
  Audio sound(head.rate, head.channels, sample_at(span.high, head.rate, head.length) - first);
  std::int64_t done = 0;
  const auto keep = [&](const Audio& block) {
    sound.add(block, std::exchange(done, done + block.length()));
  };
  synthesize(model, first, sound.length(), keep, {{}, progress_bar()});
  return sound;
}

int plot_bits(const Arguments& arguments, Output& output, const InputFile& file,
              const PictureOptions& options) {
  for (const std::string name : {"layers", "spectrogram", "range"}) {
    if (arguments.has(name)) throw UsageError("--" + name + " has no effect with --bits");
  }
  std::optional<AudioSource> original;
  if (const auto path = arguments.text("audio")) original = open_recording(Input(*path)).source;
  draw_stream(output, file, original ? &*original : nullptr, options);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "plot",
      .summary =
          "draw a model or audio as a picture, or as a web page on which to hear and fix its notes",
      .usage = "[MODEL|AUDIO] -o FILE [OPTIONS]",
      .options =
          plain_output_option("FILE") +
          std::vector<Option>{
              {"format", "TYPE", "png, svg, pdf or html (default: the output's extension, or png)"},
              {"time", "FROM:TO", "show these seconds"},
              {"freq", "FROM:TO", "show these frequencies, in Hz"},
              {"layers", "LIST",
               "show only these, from transients, partials, atoms, noise and residual"},
              {.name = "spectrogram",
               .value = "",
               .help = "draw over a spectrogram of the model's sound",
               .yields_to = {"audio"}},
              {"audio", "FILE", "draw over a spectrogram of this recording"},
              {"bits", "",
               "draw where a stream's bits go, and with --audio its noise-to-mask ratio"},
              {"range", "DB", "show what is within this of the strongest part (default: 70)"},
              {"size", "WxH",
               "in pixels; SVG and PDF have half as many points (default: 1600x900)"},
              {"title", "TEXT", "(default: the model's file name)"}}};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kMedia);
    PictureOptions options = chosen_options(arguments, output);
    const Input file(arguments.path(0));
    if (arguments.has("bits")) return plot_bits(arguments, output, file, options);
    // A page numbers the parts as the whole model does, and plays its residual.
    const bool is_page = options.type == PictureType::kHtml;
    const auto depth = is_page || (arguments.has("layers") && options.layers.residual)
                           ? AnalysisDepth::kResidual
                           : AnalysisDepth::kParametric;
    const ModelSource source =
        open_or_analyze(file, depth, progress_bar(), is_page ? edit::Range{} : options.time);
    const edit::Range span = span_around(options.time, source.head.seconds());
    const Model model = is_page || options.time.is_open()
                            ? collect([&](const RowSink& sink) { return copy_rows(source, sink); })
                            : source
                                  .between(std::min(options.time.low, span.low),
                                           std::max(options.time.high, span.high),
                                           ModelSource::Reach::kNearestKnots)
                                  .model;
    options.spectrogram_start = span.low;
    std::optional<Audio> sound;
    if (const auto path = arguments.text("audio")) {
      options.spectrogram = &sound.emplace(read_span(Input(*path), span));
    } else if (arguments.has("spectrogram")) {
      options.spectrogram = &sound.emplace(render_span(source, span));
    }
    draw_model(output, model, options);
    return 0;
  });
}
