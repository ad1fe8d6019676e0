#include "formats/picture/canvas.hpp"

#include <cairo-pdf.h>
#include <cairo-svg.h>

#include <cmath>

namespace partita::formats::picture {
namespace {

/// A PNG is then sharp on a dense screen.
constexpr double kPixelsPerPoint = 2;

cairo_status_t append(void* bytes, const unsigned char* data, unsigned count) noexcept {
  try {
    static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), count);
    return CAIRO_STATUS_SUCCESS;
  } catch (const std::bad_alloc&) {
    return CAIRO_STATUS_NO_MEMORY;
  }
}

void check(cairo_status_t status) {
  if (status != CAIRO_STATUS_SUCCESS)
    throw Error(std::string("cannot draw: ") + cairo_status_to_string(status));
}

}  // namespace

Canvas::Canvas(const PictureOptions& options, std::string title)
    : type_(options.type),
      title_(std::move(title)),
      page_{0, 0, options.width / kPixelsPerPoint, options.height / kPixelsPerPoint} {
  if (type_ == PictureType::kSvg) {
    surface_.reset(cairo_svg_surface_create_for_stream(append, &bytes_, page_.width, page_.height));
  } else if (type_ == PictureType::kPdf) {
    surface_.reset(cairo_pdf_surface_create_for_stream(append, &bytes_, page_.width, page_.height));
    cairo_pdf_surface_set_metadata(surface_.get(), CAIRO_PDF_METADATA_TITLE, title_.c_str());
    cairo_pdf_surface_set_metadata(surface_.get(), CAIRO_PDF_METADATA_CREATE_DATE, "");
  } else {
    surface_.reset(cairo_image_surface_create(CAIRO_FORMAT_RGB24, options.width, options.height));
    cairo_surface_set_device_scale(surface_.get(), kPixelsPerPoint, kPixelsPerPoint);
  }
  context_.reset(cairo_create(surface_.get()));
  cairo_font_options_t* plain = cairo_font_options_create();
  cairo_font_options_set_antialias(plain, CAIRO_ANTIALIAS_GRAY);
  cairo_font_options_set_hint_metrics(plain, CAIRO_HINT_METRICS_OFF);
  cairo_set_font_options(*this, plain);
  cairo_font_options_destroy(plain);
  colour(0xFFFFFF);
  cairo_paint(*this);
}

void Canvas::colour(Colour colour, double opacity) const {
  const auto part = [colour](unsigned shift) { return (colour >> shift & 0xFFU) / 255.0; };
  cairo_set_source_rgba(*this, part(16), part(8), part(0), opacity);
}

void Canvas::font(double size, bool bold) const {
  cairo_select_font_face(*this, "sans-serif", CAIRO_FONT_SLANT_NORMAL,
                         bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(*this, size);
}

double Canvas::text_width(const std::string& text) const {
  cairo_text_extents_t extents{};
  cairo_text_extents(*this, text.c_str(), &extents);
  return extents.x_advance;
}

void Canvas::text(const std::string& text, double x, double y, double align) const {
  cairo_text_extents_t digit{};
  cairo_text_extents(*this, "0", &digit);
  cairo_move_to(*this, x - align * text_width(text), y + digit.height / 2);
  cairo_show_text(*this, text.c_str());
  cairo_new_path(*this);
}

void Canvas::line(double x0, double y0, double x1, double y1) const {
  cairo_move_to(*this, x0, y0);
  cairo_line_to(*this, x1, y1);
}

void Canvas::image(const Box& box, std::vector<Colour>& pixels, std::size_t columns) const {
  const auto width = static_cast<int>(columns);
  const auto height = static_cast<int>(pixels.size() / columns);
  const Surface image(
      cairo_image_surface_create_for_data(reinterpret_cast<unsigned char*>(pixels.data()),
                                          CAIRO_FORMAT_RGB24, width, height, 4 * width),
      cairo_surface_destroy);
  cairo_save(*this);
  cairo_translate(*this, box.left, box.top);
  cairo_scale(*this, box.width / width, box.height / height);
  cairo_set_source_surface(*this, image.get(), 0, 0);
  cairo_paint(*this);
  cairo_restore(*this);
  cairo_surface_finish(image.get());  // makes a vector surface take its own copy of the pixels
}

std::string Canvas::finish() {
  check(cairo_status(*this));
  if (type_ == PictureType::kPng)
    check(cairo_surface_write_to_png_stream(surface_.get(), append, &bytes_));
  cairo_surface_finish(surface_.get());
  check(cairo_surface_status(surface_.get()));
  if (type_ == PictureType::kSvg) {
    bytes_.insert(bytes_.find('>', bytes_.find("<svg")) + 1,
                  "\n<title>" + escaped(title_) + "</title>");
  }
  return std::move(bytes_);
}

Colour tint(Colour colour, double strength) {
  Colour thinned = 0;
  for (const unsigned shift : {16U, 8U, 0U}) {
    thinned |= static_cast<Colour>(255.5 - strength * (255 - (colour >> shift & 0xFFU))) << shift;
  }
  return thinned;
}

}  // namespace partita::formats::picture
