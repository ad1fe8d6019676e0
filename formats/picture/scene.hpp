// What a picture shows, in seconds, hertz and dB, apart from how it is drawn.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <partita/picture.hpp>

namespace partita::formats::picture {

struct View {
  double start = 0, end = 1;
  double low_hz = 20, high_hz = 20000;

  /// The frequency at `share` of the height, from the bottom, and the reverse.
  [[nodiscard]] double hz_at(double share) const {
    return low_hz * std::pow(high_hz / low_hz, share);
  }
  [[nodiscard]] double share_of(double hz) const {
    return std::log(std::max(hz, 1e-3) / low_hz) / std::log(high_hz / low_hz);
  }
};

using Colour = std::uint32_t;  ///< 0xRRGGBB

// Okabe and Ito's colours, which readers with colour blindness tell apart.
inline constexpr Colour kBlue = 0x0059A0, kOrange = 0xE69F00, kVermilion = 0xD03A00,
                        kGreen = 0x009E73, kGrey = 0x606060, kInk = 0x202020;

/// A mark spans two corners. A level is that of a sinusoid whose amplitude 1 is 0 dB.
struct Mark {
  double start = 0, end = 0;
  float start_hz = 0, end_hz = 0, db = 0;
};

enum class Shape {
  kLine,     ///< a piece of a partial
  kEllipse,  ///< an atom
  kDart,     ///< a sinusoid of a transient, which points along its decay
  kTick,     ///< an onset, above the plot
  kBand,     ///< a span of time
};

struct Series {
  std::string name;  ///< series of one name share their entry in the legend
  Colour colour = kInk;
  Shape shape = Shape::kLine;
  std::vector<Mark> marks{};
  bool bold = false;  ///< keeps even its weakest marks visible
};

/// Levels over the whole view.
struct Raster {
  std::string name;
  Colour colour = kGrey;
  std::size_t columns = 0, rows = 0;
  std::vector<float> db{};  ///< [row][column], the highest frequency first
};

struct Panel {
  double height = 1;  ///< relative to the others
  std::vector<Raster> rasters;
  std::vector<Series> series;
};

struct Scene {
  std::string title, subtitle;  ///< valid UTF-8
  View view;
  double top_db = 0, range_db = 60;
  std::vector<Panel> panels;
};

/// The view and the title, with no panels. Throws `UsageError` if the view would be empty.
[[nodiscard]] Scene empty_scene(const SoundInfo& model, double seconds,
                                const PictureOptions& options);

/// Adds the marks of one partial, transient or atom that lie in view.
void add_marks(Series& series, const View& view, const Model& model, Layer layer,
               std::size_t index);
[[nodiscard]] Shape shape_of(Layer layer);
[[nodiscard]] Colour colour_of(Layer layer);

/// The noise's level within one auditory filter.
[[nodiscard]] Raster noise_raster(const Model& model, const View& view, std::size_t columns,
                                  std::size_t rows);
[[nodiscard]] Raster spectrogram_raster(const Audio& audio, double start, const View& view,
                                        std::size_t columns, std::size_t rows);

/// The highest level in the scene, rounded up to 5 dB.
[[nodiscard]] double top_level(const Scene& scene);

/// As the bytes of a PNG, SVG or PDF file.
[[nodiscard]] std::string render(const Scene& scene, const PictureOptions& options);

/// `text` for the content of an XML or HTML element.
[[nodiscard]] std::string escaped(std::string_view text);

}  // namespace partita::formats::picture
