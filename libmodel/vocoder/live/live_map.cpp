#include "libmodel/vocoder/live/live_map.hpp"

#include <algorithm>

namespace partita::vocoder::live {
namespace {

constexpr double kSlowest = 1e-12;  // keeps every clock invertible

}  // namespace

LiveMap::LiveMap(std::size_t capacity) : knots_(1) { knots_.reserve(capacity); }

void LiveMap::set(Sample source, const Ratios& ratios) {
  const Knot last = knots_.back();
  if (ratios == last.ratios) return;
  const double span = static_cast<double>(source) - last.at.source;
  const Clocks at{static_cast<double>(source), last.at.target + span * last.speed.target,
                  last.at.output + span * last.speed.output};
  if (span == 0) {
    knots_.pop_back();
  } else if (knots_.size() > 1) {
    // Knots less than a sample apart in the target are merged, which bounds their number.
    Knot& earlier = knots_[knots_.size() - 2];
    if (at.target - earlier.at.target < 1 || knots_.size() == knots_.capacity()) {
      const double whole = at.source - earlier.at.source;
      earlier.speed = {1, std::max((at.target - earlier.at.target) / whole, kSlowest),
                       std::max((at.output - earlier.at.output) / whole, kSlowest)};
      knots_.pop_back();
    }
  }
  knots_.push_back({at, {1, ratios.stretch(), ratios.ratio}, ratios});
}

void LiveMap::forget_before(double output) {
  knots_.erase(knots_.begin(),
               knots_.begin() + static_cast<std::ptrdiff_t>(piece(&Clocks::output, output)));
}

void LiveMap::restart() {
  const Knot last = knots_.back();
  knots_.assign(1, {{}, last.speed, last.ratios});
}

std::size_t LiveMap::piece(Clock clock, double value) const {
  const auto time = [clock](const Knot& knot) { return knot.at.*clock; };
  return std::ranges::upper_bound(knots_.begin() + 1, knots_.end(), value, {}, time) -
         knots_.begin() - 1;
}

double LiveMap::convert(Clock from, Clock to, double value) const {
  if (value < 0) return value;
  const Knot& knot = knots_[piece(from, value)];
  return knot.at.*to + (value - knot.at.*from) * (knot.speed.*to / knot.speed.*from);
}

double LiveMap::target_at(double source) const {
  return convert(&Clocks::source, &Clocks::target, source);
}

double LiveMap::source_at(double target) const {
  return convert(&Clocks::target, &Clocks::source, target);
}

const Ratios& LiveMap::ratios_at(double target) const {
  return knots_[piece(&Clocks::target, target)].ratios;
}

double LiveMap::position_of(double output) const {
  return convert(&Clocks::output, &Clocks::target, output);
}

bool LiveMap::is_unresampled(Sample first, Sample last) const {
  const std::size_t index = piece(&Clocks::output, static_cast<double>(first));
  return knots_[index].speed.target == knots_[index].speed.output &&
         index == piece(&Clocks::output, static_cast<double>(last));
}

}  // namespace partita::vocoder::live
