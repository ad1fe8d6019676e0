// Pictures of a model, and of a difference between two. They are a library of their own,
// partita::picture. Each function validates its models and commits its file.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <partita/diff.hpp>
#include <partita/edit.hpp>
#include <partita/io.hpp>
#include <partita/model.hpp>
#include <partita/synthesis.hpp>

#pragma GCC visibility push(default)
namespace partita {

enum class PictureType { kPng, kSvg, kPdf, kHtml };

/// By its extension. Throws `UsageError` for any other.
[[nodiscard]] PictureType picture_type(std::string_view extension);

struct PictureOptions {
  PictureType type = PictureType::kPng;
  std::string title, subtitle;  ///< any bytes
  Layers layers;
  edit::Range time, hz;                ///< an open end fits the model
  double range_db = 70;                ///< what is this far below the strongest part is left out
  int width = 1600, height = 900;      ///< pixels in a PNG; the others have half as many points
  const Audio* spectrogram = nullptr;  ///< drawn beneath the model
  double spectrogram_start = 0;        ///< s: the time of its first sample, if it is an excerpt
  /// What the commands on a page call its model, or A and B. Without a name, they have the
  /// placeholder MODEL.
  std::vector<std::string> model_files{};
};

/// A picture, or with `kHtml` a page that needs no other file.
void draw_model(OutputFile& file, const Model& model, const PictureOptions& options);

/// The same for what `diff::compare` found. Its page switches between the two models.
void draw_difference(OutputFile& file, const Model& a, const Model& b,
                     const diff::Difference& difference, const PictureOptions& options);

/// Where the bits of a .prt stream go, over time and frequency. Given the `original` that was
/// coded, also its noise-to-mask ratio. Of `options`, the layers, the range and the spectrogram do
/// not count.
void draw_stream(OutputFile& file, const InputFile& stream, const AudioSource* original,
                 const PictureOptions& options);

}  // namespace partita
#pragma GCC visibility pop
