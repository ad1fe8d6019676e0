// One HTML file with a model's parts and the sound of each layer. viewer.html draws and plays them.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include <partita/audio_file.hpp>
#include "formats/json/json_writer.hpp"
#include "formats/picture/scene.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/model/components.hpp"

namespace partita::formats::picture {
namespace {

constexpr std::string_view kViewer =
#include "viewer.inc"
    ;

/// A browser holds every layer's samples in memory.
constexpr double kLongestSeconds = 600;
/// Seconds of FLAC that keep a page small enough to mail. Longer sound is Ogg Vorbis.
constexpr double kLongestLossless = 20;
/// Of the noise's raster: about a semitone for every two rows.
constexpr std::size_t kRows = 256;
/// A raster has a column for each 5 ms, within what fills a window and what a canvas can hold.
constexpr double kColumnsPerSecond = 200;
constexpr double kFewestColumns = 400;
constexpr double kMostColumns = 8000;
/// Room for the overshoot of a lossy codec.
constexpr float kSoundPeak = 0.9F;

static_assert(std::endian::native == std::endian::little, "the viewer reads little-endian floats");

/// Without padding, which a browser does not need.
template <class Bytes>
std::string base64(const Bytes& values) {
  using namespace boost::archive::iterators;
  using Digits = base64_from_binary<transform_width<const char*, 6, 8>>;
  const auto* first = reinterpret_cast<const char*>(values.data());
  return std::string(Digits(first), Digits(first + std::span(values).size_bytes()));
}

/// Rows of time, frequency, level, and the part's index and duration. Times count from the view's
/// start, which keeps them exact enough as floats.
std::vector<float> rows_of(const Model& model, Layer layer, const View& view) {
  std::vector<float> rows;
  const auto add = [&](double time, double hz, double amplitude, std::size_t index,
                       double duration) {
    for (const double value : {time - view.start, hz, 20 * std::log10(amplitude + 1e-15),
                               static_cast<double>(index), duration}) {
      rows.push_back(value);
    }
  };
  const std::vector<Component> parts = components(model, layer);
  for (std::size_t n = 0; n < parts.size(); ++n) {
    const Component& part = parts[n];
    if (part.end < view.start || part.start > view.end) continue;
    if (layer == Layer::kAtoms) {
      add(model.atoms.time[n], part.hz, part.peak, n, part.end - part.start);
    } else if (layer == Layer::kPartials) {
      const Knots& knots = model.partials.knots;
      for (std::size_t k = model.partials.offsets[n]; k < model.partials.offsets[n + 1]; ++k) {
        add(knots.time[k], knots.frequency[k], row_amplitude(knots.amplitude, k, model.channels), n,
            part.end - part.start);
      }
    } else {
      const Transient& transient = model.transients[n];
      for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
        add(transient.time, transient.frequency[s], sinusoid_component(transient, s).peak, n,
            transient.attack + 2 * transient.decay);
      }
    }
  }
  return rows;
}

/// One layer by itself, at nearly full scale, with the gain that restores its level.
void write_sound(JsonWriter& json, const Model& excerpt, Layer layer) {
  Layers alone{false, false, false, false, false};
  includes(alone, layer) = true;
  Audio audio = synthesize(excerpt, {alone, {}});
  float peak = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    for (const float sample : audio[c]) peak = std::max(peak, std::abs(sample));
  }
  if (peak < 1e-20F) return;
  // Browsers mix only a few layouts of channels, so further ones fold into left and right.
  const float gain = peak / kSoundPeak * std::ceil(audio.channels() / 2.0);
  Audio stereo(audio.rate(), std::min<std::size_t>(audio.channels(), 2), audio.length());
  for (std::size_t c = 0; c < audio.channels(); ++c)
    dsp::add_scaled(stereo[c % 2], audio[c], 1 / gain);

  std::string bytes;
  OutputFile file("the page's sound", [&](std::string_view more) { bytes += more; });
  AudioWriter writer(file, {.rate = stereo.rate(),
                            .channels = stereo.channels(),
                            .length = stereo.length(),
                            .format = SampleFormat::kInt16,
                            .type = stereo.seconds() <= kLongestLossless ? "flac" : "ogg"});
  writer.write(stereo);
  writer.commit();
  json.member("gain", gain).member("sound", base64(bytes));
}

/// Levels as bytes, in half dB below the highest.
void write_raster(JsonWriter& json, const Raster& raster) {
  const float top = std::ranges::max(raster.db);
  std::vector<std::uint8_t> steps(raster.db.size());
  std::ranges::transform(raster.db, steps.begin(),
                         [top](float db) { return std::min(2 * (top - db) + 0.5F, 255.0F); });
  json.key("raster").object([&] {
    json.member("columns", raster.columns)
        .member("rows", raster.rows)
        .member("top", top)
        .member("steps", base64(steps));
  });
}

void write_data(JsonWriter& json, const Model& model, const View& view,
                const PictureOptions& options) {
  const double seconds = view.end - view.start;
  const auto columns = static_cast<std::size_t>(
      std::clamp(kColumnsPerSecond * seconds, kFewestColumns, kMostColumns));
  Model excerpt = edit::crop(model, view.start, view.end);
  // Web Audio promises no other rates.
  if (model.rate < 8000 || model.rate > 96000) excerpt = edit::with_rate(std::move(excerpt), 48000);
  json.member("origin", view.start)
      .member("seconds", seconds)
      .member("low", view.low_hz)
      .member("high", view.high_hz)
      .member("range", options.range_db);
  json.key("onsets").list(model.onsets,
                          [&](const Onset& onset) { json.value(onset.time - view.start); });
  const auto describe = [&](std::string_view name, Colour colour) {
    json.member("name", name).member("colour", fmt::format("#{:06x}", colour));
  };
  if (options.spectrogram != nullptr) {
    json.key("spectrogram").object([&] {
      describe("spectrogram", kGrey);
      write_raster(json, spectrogram_raster(*options.spectrogram, options.spectrogram_start, view,
                                            columns / 2, 2 * kRows));
    });
  }
  json.key("layers").list(kLayers, [&](Layer layer) {
    if (!includes(options.layers, layer) || layer_count(model, layer) == 0) return;
    json.object([&] {
      describe(name_of(layer), colour_of(layer));
      json.member("count", layer_count(model, layer))
          .member("rows", base64(rows_of(model, layer, view)));
      if (layer == Layer::kNoise) write_raster(json, noise_raster(model, view, columns, kRows));
      write_sound(json, excerpt, layer);
    });
  });
}

}  // namespace

void write_page(OutputFile& file, const Model& model, const PictureOptions& options) {
  const Scene scene = empty_scene(model, model.seconds(), options);
  if (scene.view.end - scene.view.start > kLongestSeconds) {
    throw UsageError(fmt::format("a page holds up to {} s of sound; choose a part with --time",
                                 kLongestSeconds));
  }
  BufferedOutput out(file);
  // The viewer has a slot, such as {{title}}, wherever the model's own text goes.
  std::string_view rest = kViewer;
  for (auto open = rest.find("{{"); open != std::string_view::npos; open = rest.find("{{")) {
    const std::size_t close = rest.find("}}", open) + 2;
    out << rest.substr(0, open);
    if (rest.substr(open, close - open) == "{{title}}") {
      out << escaped(scene.title);
    } else {
      JsonWriter json(out);
      json.object([&] { write_data(json, model, scene.view, options); });
    }
    rest.remove_prefix(close);
  }
  out << rest;
  out.commit();
}

}  // namespace partita::formats::picture
