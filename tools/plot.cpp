#include <fmt/format.h>

#include <algorithm>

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
  options.layers = chosen_layers(arguments);
  options.time = chosen_range(arguments, "time");
  options.hz = chosen_range(arguments, "freq");
  options.range_db = arguments.number("range").value_or(options.range_db);
  if (const auto size = arguments.text("size")) take_size(*size, options);
  return options;
}

/// The seconds of sound that a spectrogram of the view needs.
edit::Range span_around(const edit::Range& view, double seconds) {
  constexpr double kMarginSeconds = 0.1;  // more than half of its longest window
  const double low = std::clamp(view.low - kMarginSeconds, 0.0, seconds);
  return {low, std::clamp(view.high + kMarginSeconds, low, seconds)};
}

Audio read_span(const InputFile& file, const edit::Range& span) {
  constexpr std::size_t kBlock = 1 << 16;
  const AudioInfo info = measure_audio(file);
  const auto sample = [&](double time) {
    return std::min<std::int64_t>(std::llround(time * info.rate), info.length.value_or(0));
  };
  Audio excerpt(info.rate, info.channels, sample(span.high) - sample(span.low));
  AudioReader reader(file);
  for (std::int64_t first = 0; first < sample(span.high); first += kBlock)
    excerpt.add(reader.read(kBlock), first - sample(span.low));
  return excerpt;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "plot",
      .summary = "draw a model as a picture, or as a web page that zooms and plays",
      .usage = "[MODEL] -o FILE [OPTIONS]",
      .options =
          output_option("FILE") +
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
              {"range", "DB", "show what is within this of the strongest part (default: 70)"},
              {"size", "WxH",
               "in pixels; SVG and PDF have half as many points (default: 1600x900)"},
              {"title", "TEXT", "(default: the model's file name)"}}};
  return run(command, argc, argv, [](const Arguments& arguments) {
    Output output(arguments, arguments.output(), {arguments.path(0)}, Output::Content::kMedia);
    PictureOptions options = chosen_options(arguments, output);
    const Model model = read_model(Input(arguments.path(0)));
    const edit::Range span = span_around(options.time, model.seconds());
    options.spectrogram_start = span.low;
    std::optional<Audio> sound;
    if (const auto path = arguments.text("audio")) {
      options.spectrogram = &sound.emplace(read_span(Input(*path), span));
    } else if (arguments.has("spectrogram")) {
      options.spectrogram =
          &sound.emplace(synthesize(edit::crop(model, span.low, span.high), {{}, progress_bar()}));
    }
    draw_model(output, model, options);
    return 0;
  });
}
