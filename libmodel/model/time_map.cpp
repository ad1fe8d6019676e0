#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>
#include <partita/warp.hpp>

namespace partita {
namespace {

using Anchor = TimeMap::Anchor;
using Column = double Anchor::*;

// Anchors closer than this are one anchor, found twice through rounding.
constexpr double kSameSeconds = 1e-10;

/// The anchor that ends the piece on which `value` lies.
const Anchor* piece_end(std::span<const Anchor> anchors, Column column, double value) {
  return &*std::upper_bound(anchors.begin() + 1, anchors.end() - 1, value,
                            [column](double x, const Anchor& a) { return x < a.*column; });
}

double follow(std::span<const Anchor> anchors, Column from, Column to, double value) {
  const Anchor& b = *piece_end(anchors, from, value);
  const Anchor& a = *(&b - 1);
  return a.*to + (value - a.*from) * ((b.*to - a.*to) / (b.*from - a.*from));
}

}  // namespace

TimeMap::TimeMap(double ratio) : anchors_{{0, 0}, {1, ratio}} {
  if (!std::isfinite(ratio) || ratio <= 0) {
    throw UsageError(fmt::format("the time ratio must be a number above 0, not {}", ratio));
  }
}

TimeMap::TimeMap(std::vector<Anchor> anchors) : anchors_(std::move(anchors)) {
  if (anchors_.empty() || anchors_[0].source != 0 || !(anchors_[0].target >= 0))
    anchors_.insert(anchors_.begin(), Anchor{});
  if (anchors_.size() == 1) anchors_.push_back({1, delay() + 1});
  for (std::size_t n = 1; n < anchors_.size(); ++n) {
    const auto [source, target] = anchors_[n];
    if (!std::isfinite(source) || !std::isfinite(target) || source <= anchors_[n - 1].source ||
        target <= anchors_[n - 1].target) {
      throw Error(fmt::format(
          "the time map's anchor {} s -> {} s does not follow the one before it", source, target));
    }
  }
}

TimeMap TimeMap::without_delay() const {
  std::vector<Anchor> earlier = anchors_;
  for (Anchor& anchor : earlier) anchor.target -= delay();
  return TimeMap(std::move(earlier));
}

double TimeMap::to_target(double source) const {
  return follow(anchors_, &Anchor::source, &Anchor::target, source);
}

double TimeMap::to_source(double target) const {
  return follow(anchors_, &Anchor::target, &Anchor::source, target);
}

double TimeMap::ratio_at(double source) const {
  const Anchor* b = piece_end(anchors_, &Anchor::source, source);
  return (b->target - b[-1].target) / (b->source - b[-1].source);
}

TimeMap TimeMap::then(const TimeMap& next) const {
  std::vector<double> corners;
  for (std::size_t n = 1; n + 1 < anchors_.size(); ++n) corners.push_back(anchors_[n].source);
  for (std::size_t n = 1; n + 1 < next.anchors_.size(); ++n) {
    corners.push_back(to_source(next.anchors_[n].source));
  }
  std::sort(corners.begin(), corners.end());
  corners.push_back(corners.empty() ? 1 : corners.back() + 1);
  std::vector<Anchor> joined{{0, next.to_target(delay())}};
  for (const double source : corners) {
    const double target = next.to_target(to_target(source));
    if (source > joined.back().source + kSameSeconds && target > joined.back().target) {
      joined.push_back({source, target});
    }
  }
  return TimeMap(std::move(joined));
}

bool TimeMap::is_identity() const {
  return std::all_of(anchors_.begin(), anchors_.end(), [](const Anchor& a) {
    return std::abs(a.target - a.source) <= 1e-14 * a.source;
  });
}

std::size_t mapped_length(std::size_t length, int rate, const TimeMap& map) {
  const auto count = static_cast<double>(length);
  // A constant ratio skips the trip through seconds, whose rounding could tip a half.
  const double mapped = map.anchors().size() == 2 ? count * map.ratio_at(0) + map.delay() * rate
                                                  : map.to_target(count / rate) * rate;
  if (!(mapped < 0x1p53)) throw Error("the stretched sound would be too long");
  return static_cast<std::size_t>(std::nearbyint(mapped));
}

}  // namespace partita
