// Lays a scene out and draws it.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include <partita/interruption.hpp>

#include "formats/picture/axes.hpp"

namespace partita::formats::picture {
namespace {

/// Marks of one shade share a path, which keeps vector files small.
constexpr int kShades = 16;
/// Of the full colour, so that marks stand out above the darkest shading.
constexpr double kRasterStrength = 0.6;

double strength_of(int shade) { return (shade + 1.0) / kShades; }
/// In points: from a hairline, and heavy only for the strongest parts.
double line_width(double strength) { return 0.3 + 1.2 * strength * strength; }
/// The strongest fifth has the full colour, and is told apart by width.
double line_tint(double strength) { return std::min(1.25 * strength, 1.0); }

/// Adds the shape within two corners to the path.
void trace(const Canvas& canvas, Shape shape, const Box& box, double strength) {
  if (shape == Shape::kLine) {
    canvas.line(box.left, box.top, box.right(), box.bottom());
  } else if (shape == Shape::kEllipse) {
    cairo_save(canvas);
    cairo_translate(canvas, box.left + box.width / 2, box.top + box.height / 2);
    cairo_scale(canvas, std::max(box.width / 2, 0.45), std::max(std::abs(box.height) / 2, 0.45));
    // Two curves are near enough to an ellipse, at half the bytes.
    cairo_move_to(canvas, -1, 0);
    cairo_curve_to(canvas, -1, 4.0 / 3, 1, 4.0 / 3, 1, 0);
    cairo_curve_to(canvas, 1, -4.0 / 3, -1, -4.0 / 3, -1, 0);
    cairo_restore(canvas);
  } else if (shape == Shape::kDart) {
    const double half = 0.6 + 2.2 * strength;
    canvas.line(box.left, box.top - half, box.left + std::max(box.width, 1.7 * half), box.top);
    cairo_line_to(canvas, box.left, box.top + half);
  } else if (shape == Shape::kTick) {
    canvas.line(box.left - 2, box.top - 5, box.left + 2, box.top - 5);
    cairo_line_to(canvas, box.left, box.top);
  } else {
    cairo_rectangle(canvas, box.left, box.top, std::max(box.width, 0.5), box.height);
  }
}

void paint(const Canvas& canvas, const Series& series, double strength) {
  if (series.shape == Shape::kLine) {
    canvas.colour(series.colour, line_tint(strength));
    cairo_set_line_width(canvas, line_width(strength));
    cairo_stroke(canvas);
    return;
  }
  const bool is_ellipse = series.shape == Shape::kEllipse;
  canvas.colour(series.colour, series.shape == Shape::kBand ? 0.12
                               : is_ellipse                 ? strength * strength
                                                            : line_tint(strength));
  cairo_fill(canvas);
}

class Plot {
 public:
  Plot(const Canvas& canvas, const Scene& scene, const Box& box)
      : canvas_(canvas), scene_(scene), axes_{box, scene.view} {}

  void draw(const Panel& panel, bool is_last) const {
    for (const Raster& raster : panel.rasters) draw(raster);
    draw_grid(canvas_, axes_);
    for (const Series& series : panel.series) {
      cairo_save(canvas_);
      const Box& box = axes_.box;
      if (series.shape != Shape::kTick) {
        cairo_rectangle(canvas_, box.left, box.top, box.width, box.height);
        cairo_clip(canvas_);
      }
      series.shape == Shape::kTick || series.shape == Shape::kBand ? draw_times(series)
                                                                   : draw_marks(series);
      cairo_restore(canvas_);
    }
    draw_frame(canvas_, axes_, is_last);
  }

 private:
  /// 1 at the top of the scene's range of levels, and 0 at its bottom.
  [[nodiscard]] double share_of(double db) const {
    return 1 + (db - scene_.top_db) / scene_.range_db;
  }

  void draw(const Raster& raster) const {
    std::vector<Colour> pixels(raster.db.size());
    std::ranges::transform(raster.db, pixels.begin(), [&](float db) {
      return tint(raster.colour, kRasterStrength * std::clamp(share_of(db), 0.0, 1.0));
    });
    canvas_.image(axes_.box, pixels, raster.columns);
  }

  void draw_times(const Series& series) const {
    for (const Mark& mark : series.marks) {
      if (mark.end < axes_.view.start || mark.start > axes_.view.end) continue;
      const double left = axes_.x(mark.start);
      trace(canvas_, series.shape,
            {left, axes_.box.top, axes_.x(mark.end) - left, axes_.box.height}, 1);
    }
    paint(canvas_, series, 1);
  }

  void draw_marks(const Series& series) const {
    // Cairo slows down on a path with very many parts.
    constexpr std::size_t kMarksPerPath = 500;
    std::array<std::vector<const Mark*>, kShades> shades;
    constexpr double kLeastBoldShare = 0.35;  // the palest that shows plainly on white
    for (const Mark& mark : series.marks) {
      const double share = series.bold
                               ? std::lerp(kLeastBoldShare, 1.0, std::max(share_of(mark.db), 0.0))
                               : share_of(mark.db);
      if (share > 0) shades[std::min<double>(share * kShades, kShades - 1)].push_back(&mark);
    }
    for (int shade = 0; shade < kShades; ++shade) {
      const Mark* previous = nullptr;
      std::size_t traced = 0;
      for (const Mark* mark : shades[shade]) {
        check_interruption();
        const double left = axes_.x(mark->start);
        const double top = axes_.y(mark->start_hz);
        const Box box{left, top, axes_.x(mark->end) - left, axes_.y(mark->end_hz) - top};
        if (series.shape == Shape::kLine && previous != nullptr && previous->end == mark->start &&
            previous->end_hz == mark->start_hz) {
          cairo_line_to(canvas_, box.right(), box.bottom());
        } else {
          if (++traced % kMarksPerPath == 0) paint(canvas_, series, strength_of(shade));
          trace(canvas_, series.shape, box, strength_of(shade));
        }
        previous = mark;
      }
      paint(canvas_, series, strength_of(shade));
    }
  }

  const Canvas& canvas_;
  const Scene& scene_;
  Axes axes_;
};

/// One entry for each name, from the left. Returns where they end.
double draw_legend(const Canvas& canvas, const Scene& scene, double x, double y) {
  std::set<std::string> named;
  const auto entry = [&](const Series& series) {
    if (!named.insert(series.name).second) return;
    const Shape shape = series.shape;
    const Box sample = shape == Shape::kTick                            ? Box{x + 10, y + 2.5, 0, 0}
                       : shape == Shape::kLine || shape == Shape::kDart ? Box{x, y, 14, 0}
                                                                        : Box{x, y - 3.5, 14, 7};
    trace(canvas, shape, sample, 1);
    if (shape == Shape::kBand) {
      canvas.colour(series.colour, 0.4);
      cairo_fill(canvas);
    } else {
      paint(canvas, series, 1);
    }
    canvas.colour(kInk);
    canvas.text(series.name, x + 18, y);
    x += 30 + canvas.text_width(series.name);
  };
  for (const Panel& panel : scene.panels) {
    for (const Shape shape :
         {Shape::kLine, Shape::kEllipse, Shape::kDart, Shape::kTick, Shape::kBand}) {
      for (const Series& series : panel.series) {
        if (series.shape == shape && !series.marks.empty()) entry(series);
      }
    }
    for (const Raster& raster : panel.rasters) entry({raster.name, raster.colour, Shape::kBand});
  }
  return x;
}

/// A line that grows as marks do, between the levels that it stands for.
void draw_level_key(const Canvas& canvas, const Scene& scene, double right, double y) {
  constexpr double kStep = 3.5;  // points for each shade
  const std::string top = fmt::format("{:g} dB", scene.top_db);
  const double left = right - canvas.text_width(top) - 4 - kShades * kStep;
  for (int shade = 0; shade < kShades; ++shade) {
    canvas.line(left + shade * kStep, y, left + (shade + 1) * kStep, y);
    paint(canvas, {"", kInk}, strength_of(shade));
  }
  canvas.colour(kInk);
  canvas.text(fmt::format("{:g}", scene.top_db - scene.range_db), left - 4, y, 1);
  canvas.text(top, right, y, 1);
}

}  // namespace

std::string render(const Scene& scene, const PictureOptions& options) {
  constexpr double kGap = 10;        // points between panels
  constexpr double kKeyWidth = 125;  // points for the key of levels, with its labels
  Canvas canvas(options, scene.title);
  const double left = 56;
  const double width = canvas.page().width - left - 18;
  double y = 14;
  canvas.colour(kInk);
  for (const std::string* line : {&scene.title, &scene.subtitle}) {
    if (line->empty()) continue;
    const bool is_title = line == &scene.title;
    const double size = is_title ? 12 : kLabelSize;
    canvas.font(size, is_title);
    canvas.font(std::max(size * std::min(1.0, width / canvas.text_width(*line)), 5.0), is_title);
    canvas.text(*line, left, y);
    y += 17;
  }
  canvas.font(kLabelSize);
  if (draw_legend(canvas, scene, left, y) > left + width - kKeyWidth) y += 15;
  draw_level_key(canvas, scene, left + width, y);
  y += 16;

  double total = 0;
  for (const Panel& panel : scene.panels) total += panel.height;
  const double height = canvas.page().height - y - 38 - kGap * (scene.panels.size() - 1.0);
  for (const Panel& panel : scene.panels) {
    const Box box{left, y, width, height * panel.height / total};
    Plot(canvas, scene, box).draw(panel, &panel == &scene.panels.back());
    y = box.bottom() + kGap;
  }
  return canvas.finish();
}

}  // namespace partita::formats::picture
