// A Cairo surface whose units are points, and the few things that plots draw on it.
#pragma once

#include <cairo.h>

#include <memory>
#include <string>

#include "formats/picture/scene.hpp"

namespace partita::formats::picture {

struct Box {
  double left = 0, top = 0, width = 0, height = 0;

  [[nodiscard]] double right() const { return left + width; }
  [[nodiscard]] double bottom() const { return top + height; }
};

class Canvas {
 public:
  /// White. `title` goes into the file's metadata.
  Canvas(const PictureOptions& options, std::string title);
  Canvas(const Canvas&) = delete;
  Canvas& operator=(const Canvas&) = delete;

  operator cairo_t*() const { return context_.get(); }
  [[nodiscard]] const Box& page() const { return page_; }

  void colour(Colour colour, double opacity = 1) const;
  /// With the middle of its digits at `y`. `align` is 0 to start at `x`, and 1 to end there.
  void text(const std::string& text, double x, double y, double align = 0) const;
  [[nodiscard]] double text_width(const std::string& text) const;
  void font(double size, bool bold = false) const;
  /// Adds to the path.
  void line(double x0, double y0, double x1, double y1) const;
  /// Fills `box` with rows of `columns` opaque pixels.
  void image(const Box& box, std::vector<Colour>& pixels, std::size_t columns) const;

  /// The file's bytes.
  [[nodiscard]] std::string finish();

 private:
  using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;

  PictureType type_;
  std::string title_, bytes_;
  Box page_;
  Surface surface_{nullptr, cairo_surface_destroy};
  std::unique_ptr<cairo_t, decltype(&cairo_destroy)> context_{nullptr, cairo_destroy};
};

/// `colour`, thinned with white.
[[nodiscard]] Colour tint(Colour colour, double strength);

}  // namespace partita::formats::picture
