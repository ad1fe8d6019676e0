// Draws where a stream's bits go, and how far its error is above the mask.
#include <fmt/format.h>

#include <algorithm>

#include <partita/measures.hpp>
#include <partita/model_file.hpp>
#include <partita/picture.hpp>

#include "formats/bitstream/stream_file.hpp"
#include "formats/picture/axes.hpp"

namespace partita {
namespace {

using namespace formats::picture;

constexpr double kShortestColumn = 0.025;  // s: about a frame of the noise, and of the ear
constexpr std::size_t kMostColumns = 400, kRows = 56;
constexpr double kSettlingSeconds = 0.2;  // the ear hears this much ahead of the view

/// Means over time and log frequency, and how they are coloured.
class Map {
 public:
  explicit Map(const View& view)
      : view_(view),
        columns_(std::clamp<double>((view.end - view.start) / kShortestColumn, 1, kMostColumns)),
        sums_(columns_ * kRows) {}

  /// Spreads `amount` evenly over a part of the plane. What lies outside the view is left out.
  void add(double start, double end, double low_hz, double high_hz, double amount) {
    const auto column = [&](double time) {
      return (time - view_.start) / (view_.end - view_.start) * columns_;
    };
    const auto row = [&](double hz) { return (1 - view_.share_of(std::max(hz, 10.0))) * kRows; };
    each_cell(column(start), column(end), columns_, [&](std::size_t x, double across) {
      each_cell(row(high_hz), row(low_hz), kRows, [&](std::size_t y, double down) {
        sums_[y * columns_ + x] += amount * across * down;
      });
    });
  }

  /// `colour_of` is given each cell's amount for each second and octave.
  void draw(const Canvas& canvas, const Box& box,
            const std::function<Colour(double)>& colour_of) const {
    constexpr std::size_t kSharpness =
        4;  // pixels to a cell each way, so that scaling hardly blurs it
    const double area =
        (view_.end - view_.start) * std::log2(view_.high_hz / view_.low_hz) / sums_.size();
    std::vector<Colour> pixels;
    for (std::size_t y = 0; y < kSharpness * kRows; ++y) {
      for (std::size_t x = 0; x < columns_; ++x)
        pixels.insert(pixels.end(), kSharpness,
                      colour_of(sums_[y / kSharpness * columns_ + x] / area));
    }
    canvas.image(box, pixels, kSharpness * columns_);
  }

 private:
  /// Calls `work` with each cell that [from, to] touches, and its share of that.
  static void each_cell(double from, double to, std::size_t count,
                        const std::function<void(std::size_t, double)>& work) {
    to = std::max(to, from + 1e-6);
    for (auto n = static_cast<std::size_t>(std::clamp<double>(from, 0, count)); n < count && n < to;
         ++n)
      work(n, (std::min<double>(to, n + 1) - std::max<double>(from, n)) / (to - from));
  }

  View view_;
  std::size_t columns_;
  std::vector<double> sums_;  ///< [row][column], the highest frequency first
};

struct MapPanel {
  std::string name, least, most;
  Map map;
  std::function<double(double)> share_of;  ///< of the key, from 0 to 1
  std::function<Colour(double)> colour_at;
};

MapPanel bits_panel(const InputFile& stream, const View& view) {
  constexpr double kRange = 100;  // from the palest to the darkest
  Map map(view);
  double bits = 0;
  (void)formats::stream_spending(
      stream, {view.start, view.end}, [&](const coding::BitRegion& region) {
        map.add(region.start, region.end, region.low_hz, region.high_hz, region.bits);
        const double middle = std::max((region.start + region.end) / 2, 0.0);
        if (middle >= view.start && middle <= view.end) bits += region.bits;
      });
  const double rate = bits / (view.end - view.start);
  const double top = std::exp2(std::round(std::log2(std::max(rate, 1000.0) / 1000))) * 1000;
  return {fmt::format("Bits, in kb/s for each octave: {:.1f} kb/s in all", rate / 1000),
          fmt::format("{:g}", top / kRange / 1000),
          fmt::format("{:g}", top / 1000),
          std::move(map),
          [top](double density) { return 1 + std::log(density / top + 1e-30) / std::log(kRange); },
          [](double share) { return tint(kBlue, share * share); }};
}

MapPanel noise_to_mask_panel(const ModelSource& model, const AudioSource& original,
                             const View& view) {
  constexpr double kRangeDb = 20;  // to each side of the mask
  const ModelHeader& head = model.head;
  const auto sample = [&](double time) {
    return std::clamp<std::int64_t>(std::llround(time * head.rate), 0, head.length);
  };
  const std::int64_t first = sample(view.start - kSettlingSeconds);
  AudioSpool decoded(head.rate, head.channels);
  synthesize(model, first, sample(view.end + kShortestColumn) - first,
             [&](const Audio& block) { decoded.write(block); });
  const AudioSource got = decoded.source();
  AudioSource wanted = measures::starting_at(measures::resampled(original, head.rate), first);
  wanted.length = std::min(wanted.length, got.length);
  const std::vector<double> edges = measures::heard_band_edges();
  Map map(view);
  double hop = 0;
  const auto heard =
      measures::heard_quality(wanted, got, [&](double time, std::span<const float> ratios) {
        if (hop == 0) hop = time;  // a frame is two hops long
        time += 1.0 * first / head.rate;
        for (std::size_t b = 0; b < ratios.size(); ++b)
          map.add(time - hop / 2, time + hop / 2, edges[b], edges[b + 1],
                  ratios[b] * hop * std::log2(edges[b + 1] / edges[b]));
      });
  return {fmt::format("Noise to mask, in dB: {:.1f} in all, and a 2f score of {:.1f}", heard.nmr_db,
                      heard.score_2f),
          fmt::format("{:g}", -kRangeDb),
          fmt::format("+{:g}", kRangeDb),
          std::move(map),
          [](double ratio) { return ratio > 0 ? 0.5 + 5 * std::log10(ratio) / kRangeDb : 0.5; },
          [](double share) {
            return tint(share < 0.5 ? kGreen : kVermilion, std::abs(2 * share - 1));
          }};
}

void draw_panel(const Canvas& canvas, const MapPanel& panel, const Axes& axes, bool is_last) {
  constexpr std::size_t kKeyWidth = 90;  // points
  const Box& box = axes.box;
  const double y = box.top - 9;
  const Box key{box.right() - canvas.text_width(panel.most) - 4 - kKeyWidth, y - 4, kKeyWidth, 8};
  std::vector<Colour> shades;
  for (std::size_t n = 0; n < kKeyWidth * key.height; ++n)
    shades.push_back(panel.colour_at((n % kKeyWidth + 0.5) / kKeyWidth));
  canvas.image(key, shades, kKeyWidth);
  canvas.colour(kInk);
  canvas.text(panel.name, box.left, y);
  canvas.text(panel.least, key.left - 4, y, 1);
  canvas.text(panel.most, box.right(), y, 1);
  panel.map.draw(canvas, box, [&](double value) {
    return panel.colour_at(std::clamp(panel.share_of(value), 0.0, 1.0));
  });
  draw_frame(canvas, axes, is_last);
}

}  // namespace

void draw_stream(OutputFile& file, const InputFile& stream, const AudioSource* original,
                 const PictureOptions& options) {
  if (options.type == PictureType::kHtml)
    throw UsageError("a stream's bits are drawn as PNG, SVG or PDF");
  if (!holds_stream(stream))
    throw Error(stream.name() +
                ": only a .prt stream has bits to draw; run 'partita encode' on it first");
  // Its sound is decoded only if it is to be heard.
  const ModelSource model =
      open_model(stream, original != nullptr ? options.time : edit::Range{0, 0});
  const Scene scene = empty_scene(model.head, model.head.seconds(), options);
  std::vector<MapPanel> panels;
  naming(stream.name(), [&] { panels.push_back(bits_panel(stream, scene.view)); });
  if (original != nullptr) {
    if (std::abs(original->seconds() - model.head.seconds()) * model.head.rate > 1) {
      stream.remark(Remark::kWarning, fmt::format("it lasts {:g} s, but the recording {:g} s",
                                                  model.head.seconds(), original->seconds()));
    }
    panels.push_back(noise_to_mask_panel(model, *original, scene.view));
  }

  constexpr double kLeft = 56, kRight = 18, kTop = 22, kBottom = 38, kHeading = 22;  // points
  Canvas canvas(options, scene.title);
  canvas.colour(kInk);
  canvas.font(12, true);
  canvas.text(scene.title, kLeft, 14);
  canvas.font(kLabelSize);
  const double height = (canvas.page().height - kTop - kBottom) / panels.size();
  for (std::size_t n = 0; n < panels.size(); ++n) {
    const Box box{kLeft, kTop + n * height + kHeading, canvas.page().width - kLeft - kRight,
                  height - kHeading};
    draw_panel(canvas, panels[n], {box, scene.view}, n + 1 == panels.size());
  }
  file.write(canvas.finish());
  file.commit();
}

}  // namespace partita
