#include "libmodel/edit/scene.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"

namespace partita::edit {
namespace {

constexpr std::ptrdiff_t kNeighbours = 12;  // on each side; the claims of further lines are slight
constexpr double kLobeBins = 1.2;           // half the width of a tone, as a Hann window sees it
constexpr double kWander = 0.008;           // of its frequency: how far it may move meanwhile
// Breath and bow noise lie all along the spectrum, some 35 dB under the harmonics nearby.
constexpr double kBreathShare = 1e-3;
constexpr double kBreathHz = 700;

double width_hz(const Spot& spot) { return kLobeBins / spot.seconds + kWander * spot.hz; }

double claim(const Scene::Line& line, const Spot& spot) {
  const double off = line.hz - spot.hz;
  return line.power * (1 / (1 + dsp::square(dsp::square(off / width_hz(spot)))) +
                       kBreathShare / (1 + dsp::square(off / kBreathHz)));
}

}  // namespace

Scene::Scene(std::vector<Line> lines) {
  constexpr double kSameHz = 5;  // one tone, read at several times, is listed once
  std::ranges::stable_sort(lines, {}, &Line::hz);
  for (const Line& line : lines) {
    if (lines_.empty() || line.hz > lines_.back().hz + kSameHz ||
        line.owner.note != lines_.back().owner.note) {
      lines_.push_back(line);
    } else if (line.power > lines_.back().power) {
      lines_.back() = line;
    }
  }
}

std::span<const Scene::Line> Scene::around(double hz) const {
  const auto above = std::ranges::lower_bound(lines_, hz, {}, &Line::hz);
  return {above - std::min(kNeighbours, above - lines_.begin()),
          above + std::min(kNeighbours, lines_.end() - above)};
}

double Scene::tonal_share(const Spot& spot) const {
  double share = 0;
  for (const Line& line : around(spot.hz)) {
    const double nearness = std::min(2 - std::abs(line.hz - spot.hz) / width_hz(spot), 1.0);
    if (nearness > share)
      share = std::max(share, nearness * line.power / std::max(line.power, spot.power));
  }
  return share;
}

double Scene::share(const Spot& spot, const OwnerTest& test) const {
  double passed = 0;
  double all = 1e-300;
  for (const Line& line : around(spot.hz)) {
    const double own = claim(line, spot);
    all += own;
    if (test(line.owner)) passed += own;
  }
  return passed / std::max(all, spot.power);
}

Owner Scene::owner(const Spot& spot) const {
  Owner best;
  double strongest = 0;
  double all = 0;
  for (const Line& line : around(spot.hz)) {
    const double own = claim(line, spot);
    all += own;
    if (own > strongest) std::tie(strongest, best) = std::pair(own, line.owner);
  }
  return 2 * all > spot.power ? best : Owner{};
}

}  // namespace partita::edit
