// Decides what each kind of picture shows.
#include <partita/picture.hpp>

#include <algorithm>

#include "formats/io/text.hpp"
#include "formats/picture/page.hpp"
#include "formats/picture/scene.hpp"

namespace partita {
namespace {

using namespace formats;

using namespace picture;
using Kind = diff::Change::Kind;

/// From the bottom of the picture to its top.
constexpr std::array kDrawnLayers{Layer::kAtoms, Layer::kPartials, Layer::kTransients};

void finish(OutputFile& file, Scene& scene, const PictureOptions& options) {
  scene.top_db = top_level(scene);
  file.write(naming(file.name(), [&] { return render(scene, options); }));
  file.commit();
}

Series whole_layer(const View& view, const Model& model, Layer layer, std::string_view name,
                   Colour colour) {
  Series series{std::string(name), colour, shape_of(layer)};
  for (std::size_t n = 0; n < layer_count(model, layer); ++n)
    add_marks(series, view, model, layer, n);
  return series;
}

Mark mark_of(const Component& place) {
  const auto hz = static_cast<float>(place.hz);
  return {place.start, place.end, hz, hz, static_cast<float>(20 * std::log10(place.peak + 1e-15))};
}

Series changes_of(Kind kind, const View& view, const Model& a, const Model& b,
                  const diff::LayerDifference& layer) {
  constexpr std::array kNames{"only in A", "only in B", "changed"};
  constexpr std::array kColours{kVermilion, kBlue, kOrange};
  const auto drawn = std::ranges::find(kDrawnLayers, layer.name, name_of);
  const bool has_parts = drawn != kDrawnLayers.end();
  const Shape shape = has_parts                ? shape_of(*drawn)
                      : layer.name == "onsets" ? Shape::kTick
                                               : Shape::kBand;
  const std::string name = kNames[static_cast<int>(kind)];
  Series series{shape == Shape::kBand ? layer.name + ' ' + name : name,
                kColours[static_cast<int>(kind)],
                shape,
                {},
                true};
  for (const diff::Change& change : layer.changes) {
    if (change.kind != kind) continue;
    const auto index = kind == Kind::kRemoved ? change.index_a : change.index_b;
    if (has_parts && index) {
      add_marks(series, view, kind == Kind::kRemoved ? a : b, *drawn, *index);
    } else {
      series.marks.push_back(mark_of(change.place));
    }
  }
  return series;
}

}  // namespace

PictureType picture_type(std::string_view extension) {
  if (extension == "png") return PictureType::kPng;
  if (extension == "svg") return PictureType::kSvg;
  if (extension == "pdf") return PictureType::kPdf;
  if (extension == "html" || extension == "htm") return PictureType::kHtml;
  throw UsageError("a picture's type must be png, svg, pdf or html, not " + excerpt(extension));
}

void draw_model(OutputFile& file, const Model& model, const PictureOptions& options) {
  validate(model);
  if (options.type == PictureType::kHtml) return write_page(file, model, options);
  Scene scene = empty_scene(model, model.seconds(), options);
  const View& view = scene.view;
  Panel& main = scene.panels.emplace_back();
  for (const Layer layer : kDrawnLayers) {
    if (includes(options.layers, layer))
      main.series.push_back(whole_layer(view, model, layer, name_of(layer), colour_of(layer)));
  }
  Series& onsets = main.series.emplace_back(Series{"onsets", kInk, Shape::kTick});
  for (const Onset& onset : model.onsets) onsets.marks.push_back({onset.time, onset.time});

  if (options.spectrogram != nullptr) {
    main.rasters.push_back(spectrogram_raster(*options.spectrogram, options.spectrogram_start, view,
                                              options.width, options.height));
  }
  if (options.layers.noise && !model.noise.empty()) {
    // Two shadings would blur each other, so under a spectrogram the noise gets its own panel.
    constexpr double kNoisePanelHeight = 0.3;  // of the main one
    constexpr std::size_t kNoiseRows = 256;    // its envelope is smooth
    if (options.spectrogram != nullptr) scene.panels.push_back({kNoisePanelHeight, {}, {}});
    scene.panels.back().rasters.push_back(noise_raster(model, view, options.width, kNoiseRows));
  }
  finish(file, scene, options);
}

void draw_difference(OutputFile& file, const Model& a, const Model& b,
                     const diff::Difference& difference, const PictureOptions& options) {
  validate(a);
  validate(b);
  if (options.type == PictureType::kHtml) return write_page(file, a, b, difference, options);
  std::optional<Model> moved;
  const Model& from =
      difference.global.any() ? moved.emplace(diff::aligned(a, b, difference.global)) : a;
  Scene scene = empty_scene(b, std::max(from.seconds(), b.seconds()), options);
  auto& series = scene.panels.emplace_back().series;
  constexpr Colour kPale = 0xB8B8B8;
  for (const Layer layer : kDrawnLayers)
    series.push_back(whole_layer(scene.view, b, layer, "the same", kPale));
  for (const Kind kind : {Kind::kChanged, Kind::kRemoved, Kind::kAdded}) {
    for (const diff::LayerDifference& layer : difference.layers)
      series.push_back(changes_of(kind, scene.view, from, b, layer));
  }
  finish(file, scene, options);
}

}  // namespace partita
