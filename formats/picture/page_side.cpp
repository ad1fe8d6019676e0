// What a page holds of one model: its layers, its notes, and the sound that parts cannot give.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include <partita/audio_file.hpp>
#include <partita/text.hpp>

#include "formats/io/legacy_text.hpp"
#include "formats/io/text.hpp"
#include "formats/picture/page_parts.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::formats::picture {
namespace {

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

/// Web Audio promises no rates outside these.
int playing_rate(const Model& model) {
  return model.rate < 8000 || model.rate > 96000 ? 48000 : model.rate;
}

/// A file's name as one word of a shell command, which no tool takes for an option.
std::string shell_word(std::string name) {
  if (name.starts_with('-')) name = "./" + name;
  const auto is_plain = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           std::string_view("._-+/").find(c) != std::string_view::npos;
  };
  if (std::ranges::all_of(name, is_plain)) return name;
  const bool is_text = printable(name) == name;
  std::string word = is_text ? "'" : "$'";
  for (const char c : name) {
    if (is_text ? c != '\'' : is_plain(c)) {
      word += c;
    } else {
      word += is_text ? R"('\'')" : fmt::format("\\{:03o}", static_cast<unsigned char>(c));
    }
  }
  return word + "'";
}

/// Where the page's command saves the fixes of `file`: a model as HDF5, and audio without loss.
std::string fixed_name(std::filesystem::path file) {
  const std::string type = text::lower_case(file.extension().string());
  const auto is_among = [&](std::initializer_list<std::string_view> types) {
    return std::ranges::count(types, type) > 0;
  };
  const std::string fixed_type = is_among({".wav", ".flac", ".aif", ".aiff"})              ? type
                                 : is_among({"", ".h5", ".hdf5", ".prt", ".sdif", ".txt"}) ? ".h5"
                                                                                           : ".wav";
  return file.replace_extension().string() + "-fixed" + fixed_type;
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

  const bool is_lossless = stereo.seconds() <= kLongestLossless;
  std::string bytes;
  OutputFile file("the page's sound", [&](std::string_view more) { bytes += more; });
  AudioWriter writer(file, {.rate = stereo.rate(),
                            .channels = stereo.channels(),
                            .length = stereo.length(),
                            .format = SampleFormat::kInt16,
                            .type = is_lossless ? "flac" : "ogg"});
  writer.write(stereo);
  writer.commit();
  json.member("gain", gain).member("sound", base64(std::as_bytes(std::span(bytes))));
}

/// Levels as bytes, in half dB below the highest.
void write_raster(JsonWriter& json, std::string_view name, const Raster& raster) {
  const float top = std::ranges::max(raster.db);
  std::vector<std::uint8_t> steps(raster.db.size());
  std::ranges::transform(raster.db, steps.begin(),
                         [top](float db) { return std::min(2 * (top - db) + 0.5F, 255.0F); });
  json.key(name).object([&] {
    json.member("columns", raster.columns).member("rows", raster.rows).member("top", top);
    write_column(json, "steps", steps);
  });
}

/// The changes that belong to no part: those of onsets, the noise and the residual.
void write_changed_spans(JsonWriter& json, const diff::Difference& difference) {
  std::vector<std::pair<std::string_view, const diff::Change*>> spans;
  for (const diff::LayerDifference& layer : difference.layers) {
    if (layer.name != "onsets" && layer.name != "noise" && layer.name != "residual") continue;
    for (const diff::Change& change : layer.changes) spans.emplace_back(layer.name, &change);
  }
  json.key("changedSpans").list(spans, [&](const auto& span) {
    json.object([&] {
      json.member("layer", span.first)
          .member("change", 1 + static_cast<int>(span.second->kind))
          .member("start", span.second->place.start)
          .member("end", span.second->place.end);
    });
  });
}

/// A page is passed on, so it holds no tag that its owner cannot see. A comparison shows none.
std::map<std::string, std::string> shown_tags(const Side& side) {
  std::map<std::string, std::string> shown;
  for (const auto& [name, value] : side.model.metadata.tags) {
    if (side.name.empty() && (name == "title" || name == "artist")) shown[name] = as_utf8(value);
  }
  return shown;
}

}  // namespace

void write_side(JsonWriter& json, const Side& side, const PictureOptions& options) {
  const Model& model = side.model;
  const View view = empty_scene(model, model.seconds(), options).view;
  json.member("name", side.name)
      .member("file", shell_word(side.file))
      .member("fixedFile", shell_word(fixed_name(side.file)))
      .member("tags", shown_tags(side))
      .member("rate", model.rate)
      .member("playingRate", playing_rate(model))
      .member("channels", model.channels)
      .member("seconds", model.seconds())
      .member("start", view.start)
      .member("end", view.end)
      .member("low", view.low_hz)
      .member("high", view.high_hz)
      .member("ratio", side.to_b.ratio)
      .member("delay", side.to_b.delay)
      .member("semitones", side.to_b.semitones);
  json.key("onsets").list(model.onsets, [&](const Onset& onset) { json.value(onset.time); });
  json.key("modelLayers").list(kLayers, [&](Layer layer) {
    if (layer_count(model, layer) > 0) json.value(name_of(layer));
  });
  if (side.difference != nullptr) write_changed_spans(json, *side.difference);

  const auto columns = static_cast<std::size_t>(
      std::clamp(kColumnsPerSecond * (view.end - view.start), kFewestColumns, kMostColumns));
  if (options.spectrogram != nullptr) {
    write_raster(json, "spectrogram",
                 spectrogram_raster(*options.spectrogram, options.spectrogram_start, view,
                                    columns / 2, 2 * kRows));
  }
  write_notes(json, side);
  const ShareWriter shares(model, side.notes, view);
  Model excerpt = edit::crop(model, view.start, view.end);
  if (playing_rate(model) != model.rate)
    excerpt = edit::with_rate(std::move(excerpt), playing_rate(model));
  json.key("layers").object([&] {
    for (const Layer layer : kLayers) {
      if (!includes(options.layers, layer) || layer_count(model, layer) == 0) continue;
      json.key(name_of(layer)).object([&] {
        if (layer != Layer::kNoise && layer != Layer::kResidual)
          return write_parts(json, side, shares, layer, view);
        if (layer == Layer::kNoise)
          write_raster(json, "raster", noise_raster(model, view, columns, kRows));
        write_sound(json, excerpt, layer);
      });
    }
  });
}

}  // namespace partita::formats::picture
