#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>
#include <partita/warp.hpp>

namespace partita {
namespace {

using Point = PitchCurve::Point;

/// The value at `time`, given the first point that is to count as later.
double between(std::span<const Point> points, std::size_t later, double time) {
  if (later == 0) return points.front().ratio;
  if (later == points.size()) return points.back().ratio;
  const Point& a = points[later - 1];
  const Point& b = points[later];
  if (time == b.time || a.ratio == b.ratio) return b.ratio;
  return a.ratio * std::pow(b.ratio / a.ratio, (time - a.time) / (b.time - a.time));
}

/// Differs from `at` only on a step.
double just_before(std::span<const Point> points, double time) {
  const auto later = std::lower_bound(points.begin(), points.end(), time,
                                      [](const Point& p, double t) { return p.time < t; });
  return between(points, later - points.begin(), time);
}

std::vector<double> sorted_once(std::vector<double> times) {
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

void add_corner(std::vector<Point>& points, double time, double before, double after) {
  if (before != after) points.push_back({time, before});
  points.push_back({time, after});
}

}  // namespace

PitchCurve::PitchCurve(double ratio) : PitchCurve(std::vector<Point>{{0, ratio}}) {}

PitchCurve::PitchCurve(std::vector<Point> points) : points_(std::move(points)) {
  if (points_.empty()) throw Error("a pitch curve needs at least one point");
  for (std::size_t n = 0; n < points_.size(); ++n) {
    const auto [time, ratio] = points_[n];
    if (!std::isfinite(ratio) || ratio <= 0) {
      throw Error(fmt::format("a frequency ratio must be a number above 0, not {}", ratio));
    }
    if (!std::isfinite(time) || (n > 0 && time < points_[n - 1].time)) {
      throw Error(fmt::format("the pitch curve's point at {} s is out of order", time));
    }
  }
}

PitchCurve PitchCurve::from_semitones(double semitones) {
  return PitchCurve(std::exp2(semitones / 12));
}

double PitchCurve::at(double time) const {
  const auto later = std::upper_bound(points_.begin(), points_.end(), time,
                                      [](double t, const Point& p) { return t < p.time; });
  return between(points_, later - points_.begin(), time);
}

PitchCurve PitchCurve::times(const PitchCurve& other) const {
  std::vector<double> corners;
  for (const auto* curve : {this, &other}) {
    for (const Point& point : curve->points_) corners.push_back(point.time);
  }
  std::vector<Point> product;
  for (const double time : sorted_once(corners)) {
    add_corner(product, time, just_before(points_, time) * just_before(other.points_, time),
               at(time) * other.at(time));
  }
  return PitchCurve(std::move(product));
}

PitchCurve PitchCurve::before(const TimeMap& map) const {
  if (is_constant()) return PitchCurve(points_[0].ratio);
  std::vector<double> corners;
  for (const Point& point : points_) corners.push_back(point.time);
  for (const auto& anchor : map.anchors()) corners.push_back(anchor.target);
  std::vector<Point> moved;
  for (const double time : sorted_once(corners)) {
    const double source = map.to_source(time);
    add_corner(moved, moved.empty() ? source : std::max(source, moved.back().time),
               just_before(points_, time), at(time));
  }
  return PitchCurve(std::move(moved));
}

bool PitchCurve::is_constant() const {
  return std::all_of(points_.begin(), points_.end(),
                     [this](const Point& p) { return p.ratio == points_[0].ratio; });
}

Warp Warp::then(const Warp& next) const {
  return {time.then(next.time), pitch.times(next.pitch.before(time)),
          formant.times(next.formant.before(time))};
}

bool Warp::is_identity() const {
  return time.is_identity() && pitch.is_identity() && formant.is_identity();
}

}  // namespace partita
