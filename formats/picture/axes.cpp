#include "formats/picture/axes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "libmodel/dsp/math.hpp"

namespace partita::formats::picture {
namespace {

constexpr double kFarPoints = 2e4;  // past the largest page, and within Cairo's fixed point
constexpr double kTickPoints = 3.5;
/// The room that a label needs beside the next, along each axis.
constexpr double kTimeLabelPoints = 55;
constexpr double kFrequencyLabelPoints = 40;
/// The height of a decade that has room to label 2 and 5 too.
constexpr double kRoomyDecadePoints = 55;
/// A narrower span of frequency holds too few round numbers of a log scale, and gets even ticks.
constexpr double kLeastLogRatio = 5;

struct Tick {
  double value;
  std::string label;  ///< empty for a minor tick
};

/// Steps of 1, 2 or 5 times a power of ten, and no more than `most` of them.
std::vector<Tick> even_ticks(double low, double high, double most) {
  const double least = (high - low) / std::max(most, 2.0);
  const double decade = std::pow(10, std::floor(std::log10(least)));
  const double step = decade * (least <= decade       ? 1
                                : least <= 2 * decade ? 2
                                : least <= 5 * decade ? 5
                                                      : 10);
  const int decimals = std::max(0.0, -std::floor(std::log10(step) + 1e-9));
  std::vector<Tick> ticks;
  for (auto n = std::llround(std::ceil(low / step - 1e-6)); n * step <= high + 1e-6 * step; ++n) {
    ticks.push_back({n * step, fmt::format("{:.{}f}", n * step, decimals)});
  }
  return ticks;
}

std::vector<Tick> frequency_ticks(const Axes& axes) {
  const View& view = axes.view;
  if (view.high_hz < kLeastLogRatio * view.low_hz)
    return even_ticks(view.low_hz, view.high_hz, axes.box.height / kFrequencyLabelPoints);
  const bool roomy = axes.box.height / std::log10(view.high_hz / view.low_hz) > kRoomyDecadePoints;
  std::vector<Tick> ticks;
  for (int power = std::floor(std::log10(view.low_hz)); std::pow(10, power) <= view.high_hz;
       ++power) {
    for (int digit = 1; digit < 10; ++digit) {
      const double hz = digit * std::pow(10, power);
      if (hz < view.low_hz || hz > view.high_hz) continue;
      const bool labelled = digit == 1 || (roomy && (digit == 2 || digit == 5));
      ticks.push_back({hz, !labelled   ? ""
                           : hz < 1000 ? fmt::format("{:g}", hz)
                                       : fmt::format("{:g}k", hz / 1000)});
    }
  }
  return ticks;
}

std::vector<Tick> time_ticks(const Axes& axes) {
  return even_ticks(axes.view.start, axes.view.end, axes.box.width / kTimeLabelPoints);
}

}  // namespace

double Axes::x(double time) const {
  return std::clamp(box.left + box.width * (time - view.start) / (view.end - view.start),
                    -kFarPoints, kFarPoints);
}

double Axes::y(double hz) const {
  return std::clamp(box.bottom() - box.height * view.share_of(hz), -kFarPoints, kFarPoints);
}

void draw_grid(const Canvas& canvas, const Axes& axes) {
  for (const Tick& tick : frequency_ticks(axes)) {
    if (!tick.label.empty())
      canvas.line(axes.box.left, axes.y(tick.value), axes.box.right(), axes.y(tick.value));
  }
  canvas.colour(kInk, 0.08);
  cairo_set_line_width(canvas, 0.5);
  cairo_stroke(canvas);
}

void draw_frame(const Canvas& canvas, const Axes& axes, bool with_time_labels) {
  const Box& box = axes.box;
  canvas.colour(kInk);
  canvas.font(kLabelSize);
  cairo_set_line_width(canvas, 0.6);
  cairo_rectangle(canvas, box.left, box.top, box.width, box.height);
  cairo_stroke(canvas);
  for (const Tick& tick : frequency_ticks(axes)) {
    const double y = axes.y(tick.value);
    canvas.line(box.left - (tick.label.empty() ? 0.5 : 1) * kTickPoints, y, box.left, y);
    cairo_stroke(canvas);
    canvas.text(tick.label, box.left - 2 * kTickPoints, y, 1);
  }
  for (const Tick& tick : time_ticks(axes)) {
    const double x = axes.x(tick.value);
    canvas.line(x, box.bottom(), x, box.bottom() + kTickPoints);
    cairo_stroke(canvas);
    if (with_time_labels) canvas.text(tick.label, x, box.bottom() + 12, 0.5);
  }
  if (with_time_labels) canvas.text("Time (s)", box.left + box.width / 2, box.bottom() + 27, 0.5);
  cairo_save(canvas);
  cairo_translate(canvas, box.left - 44, box.top + box.height / 2);
  cairo_rotate(canvas, -dsp::kPi / 2);
  canvas.text(box.height > 90 ? "Frequency (Hz)" : "Hz", 0, 0, 0.5);
  cairo_restore(canvas);
}

}  // namespace partita::formats::picture
