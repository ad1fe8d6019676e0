#include "libmodel/diff/matching.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::diff {
namespace {

constexpr double kLeastOverlap = 0.3;  // of the time that either part sounds
// A pair costs up to 1 for its distance in frequency, and up to 1 for its levels. Time counts
// double, because a note that is played again has the same frequency and level.
constexpr double kOverlapCost = 2;
constexpr double kFarthestDb = 30;
/// Looked at on each side in time, in each row of frequency. It bounds the work on a dense cluster.
constexpr std::ptrdiff_t kMostNeighbours = 64;
/// Of those, the cheapest that a part may be paired with. Sorting more would cost most of the time.
constexpr std::ptrdiff_t kMostEdges = 8;

struct Point {
  double row, middle, half, cents, db;
  std::size_t index;

  [[nodiscard]] bool operator<(const Point& other) const {
    return std::tie(row, middle, index) < std::tie(other.row, other.middle, other.index);
  }
};

struct Edge {
  double cost;
  Match match;
};

std::vector<Point> points_of(std::span<const Component> parts, const Reach& reach) {
  std::vector<Point> points;
  points.reserve(parts.size());
  for (const Component& part : parts) {
    const double cents = cents_of(part.hz);
    points.push_back({std::floor(cents / reach.cents), (part.start + part.end) / 2,
                      (part.end - part.start) / 2 + reach.seconds, cents,
                      dsp::power_to_db(part.energy), points.size()});
  }
  std::sort(points.begin(), points.end());
  return points;
}

void add_edge(std::vector<Edge>& edges, const Point& a, const Point& b, const Reach& reach) {
  const double apart = std::abs(a.cents - b.cents) / reach.cents;
  const double shared = std::min(a.middle + a.half, b.middle + b.half) -
                        std::max(a.middle - a.half, b.middle - b.half);
  const double overlap = shared / (2 * (a.half + b.half) - shared);
  if (apart > 1 || overlap < kLeastOverlap) return;
  edges.push_back(
      {apart + kOverlapCost * (1 - overlap) + std::min(std::abs(a.db - b.db) / kFarthestDb, 1.0),
       {a.index, b.index}});
}

std::vector<std::size_t> unpaired(const std::vector<bool>& paired) {
  std::vector<std::size_t> left;
  for (std::size_t n = 0; n < paired.size(); ++n) {
    if (!paired[n]) left.push_back(n);
  }
  return left;
}

/// Takes each proposed pair whose two members are still free.
class Pairing {
 public:
  Pairing(std::size_t a, std::size_t b) : paired_a_(a), paired_b_(b) {}

  void propose(const Match& match) {
    if (paired_a_[match.a] || paired_b_[match.b]) return;
    paired_a_[match.a] = paired_b_[match.b] = true;
    pairs_.push_back(match);
  }
  Matching finish() { return {std::move(pairs_), unpaired(paired_a_), unpaired(paired_b_)}; }

 private:
  std::vector<bool> paired_a_, paired_b_;
  std::vector<Match> pairs_;
};

}  // namespace

double cents_of(double hz) { return 1200 * std::log2(std::max(hz, 1.0)); }

Matching match_equal(std::span<const std::uint64_t> a, std::span<const std::uint64_t> b) {
  Pairing pairing(a.size(), b.size());
  // Most parts of a changed copy keep their place, and need no sorting.
  std::array<std::vector<std::pair<std::uint64_t, std::size_t>>, 2> moved;
  for (std::size_t n = 0; n < std::max(a.size(), b.size()); ++n) {
    if (n < a.size() && n < b.size() && a[n] == b[n]) {
      pairing.propose({n, n});
      continue;
    }
    if (n < a.size()) moved[0].emplace_back(a[n], n);
    if (n < b.size()) moved[1].emplace_back(b[n], n);
  }
  dsp::parallel_for(moved.size(), [&](std::size_t side) { std::ranges::sort(moved[side]); });
  for (auto i = moved[0].begin(), j = moved[1].begin();
       i != moved[0].end() && j != moved[1].end();) {
    if (i->first == j->first) {
      pairing.propose({(i++)->second, (j++)->second});
    } else {
      ++(i->first < j->first ? i : j);
    }
  }
  return pairing.finish();
}

Matching match_near(std::span<const Component> a, std::span<const Component> b,
                    const Reach& reach) {
  std::vector<Point> in_a;
  std::vector<Point> in_b;
  dsp::in_parallel([&] { in_a = points_of(a, reach); }, [&] { in_b = points_of(b, reach); });
  std::vector<Edge> edges;
  std::array<std::ptrdiff_t, 3> cursors{};  // one for each row; they only move forward
  for (const Point& point : in_a) {
    const std::ptrdiff_t first_edge = std::ssize(edges);
    const double farthest = point.half * (1 / kLeastOverlap - 1);
    for (std::size_t r = 0; r < cursors.size(); ++r) {
      Point key = point;
      key.row += static_cast<double>(r) - 1;
      std::ptrdiff_t& cursor = cursors[r];
      while (cursor < std::ssize(in_b) && in_b[cursor] < key) ++cursor;
      const auto visit = [&](std::ptrdiff_t n, std::ptrdiff_t step) {
        for (; n >= 0 && n < std::ssize(in_b) && std::abs(n - cursor) <= kMostNeighbours;
             n += step) {
          if (in_b[n].row != key.row || std::abs(in_b[n].middle - point.middle) > farthest) break;
          add_edge(edges, point, in_b[n], reach);
        }
      };
      visit(cursor, 1);
      visit(cursor - 1, -1);
    }
    if (std::ssize(edges) - first_edge <= kMostEdges) continue;
    const auto last = edges.begin() + first_edge + kMostEdges;
    std::ranges::nth_element(edges.begin() + first_edge, last, edges.end(), {}, &Edge::cost);
    edges.erase(last, edges.end());
  }
  dsp::parallel_sort(edges, [&](const Edge& x, const Edge& y) {
    if (x.cost != y.cost) return x.cost < y.cost;
    return std::minmax(a[x.match.a], b[x.match.b]) < std::minmax(a[y.match.a], b[y.match.b]);
  });
  Pairing pairing(a.size(), b.size());
  for (const Edge& edge : edges) pairing.propose(edge.match);
  return pairing.finish();
}

}  // namespace partita::diff
