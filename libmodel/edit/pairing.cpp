#include "libmodel/edit/pairing.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include <partita/layers.hpp>

#include "libmodel/edit/harmonics.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::edit {
namespace {

/// Finds the partials that sound with another, the nearest in frequency first.
class Neighbours {
 public:
  /// About a critical band; further is heard as a glide.
  static constexpr double kFarthestOctaves = 0.25;

  Neighbours(std::span<const Component> parts, double seconds) {
    constexpr double kRowPartials = 8;  // that sound at once in a row, on average
    std::vector<std::size_t> order(parts.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t n) { return parts[n].hz; });
    for (auto next = order.begin(); next != order.end();) {
      const auto first = next;
      std::vector<SpanIndex::Span> spans;
      for (double sum = 0; next != order.end() && sum <= kRowPartials * seconds; ++next) {
        spans.push_back({parts[*next].start, parts[*next].end});
        sum += parts[*next].end - parts[*next].start;
      }
      rows_.push_back(
          {parts[*first].hz, parts[*(next - 1)].hz, {first, next}, SpanIndex(std::move(spans))});
    }
  }

  [[nodiscard]] std::vector<std::size_t> of(const Component& part) const {
    constexpr std::size_t kEnough = 48;  // bounds the work on a dense heap
    const double reach = std::exp2(kFarthestOctaves);
    std::vector<std::size_t> found;
    const auto visit = [&](const Row& row) {
      for (const std::size_t n : row.index.overlapping(part.start, part.end))
        found.push_back(row.members[n]);
    };
    auto above = std::ranges::lower_bound(rows_, part.hz, {}, &Row::high_hz);
    for (auto below = above; found.size() < kEnough;) {
      const bool goes_up = above != rows_.end() && above->low_hz <= part.hz * reach;
      const bool goes_down = below != rows_.begin() && (below - 1)->high_hz * reach >= part.hz;
      if (!goes_up && !goes_down) break;
      if (goes_up) visit(*above++);
      if (goes_down) visit(*--below);
    }
    return found;
  }

 private:
  struct Row {
    double low_hz, high_hz;
    std::vector<std::size_t> members;
    SpanIndex index;
  };
  std::vector<Row> rows_;
};

/// Pairs each of the partials of `a`, strongest first, with the nearest of `b` that sounds with it.
void pair_neighbours(std::array<Model, 2>& loose, std::vector<Pair>& pairs) {
  const auto a = components(loose[0], Layer::kPartials);
  const auto b = components(loose[1], Layer::kPartials);
  const Neighbours neighbours(b, loose[1].seconds());
  std::vector<std::size_t> order(a.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](std::size_t n) { return a[n].energy; });
  std::vector<bool> taken(b.size());
  for (const std::size_t i : order) {
    Pair pair;
    pair.sides[0].push_back(loose[0].partials.at(i));
    double best = 0;
    std::size_t partner = 0;
    for (const std::size_t j : neighbours.of(a[i])) {
      if (taken[j]) continue;
      const double nearness =
          1 - std::abs(std::log2(a[i].hz / b[j].hz)) / Neighbours::kFarthestOctaves;
      const double shared = std::min(a[i].end, b[j].end) - std::max(a[i].start, b[j].start);
      const double merit =
          nearness * shared * std::min(a[i].peak, b[j].peak) / (b[j].end - b[j].start + 1e-9);
      if (merit > best) std::tie(best, partner) = std::pair(merit, j);
    }
    if (best > 0) {
      taken[partner] = true;
      pair.sides[1].push_back(loose[1].partials.at(partner));
    }
    pairs.push_back(std::move(pair));
  }
  for (std::size_t j = 0; j < b.size(); ++j) {
    if (!taken[j]) pairs.push_back({{Side{}, Side{loose[1].partials.at(j)}}});
  }
}

}  // namespace

bool pairs_by_label(const std::array<Model, 2>& models) {
  return std::ranges::all_of(models, [](const Model& model) {
    return std::ranges::any_of(model.partials.label, [](std::int32_t label) { return label > 0; });
  });
}

std::vector<Pair> pair_partials(std::array<Model, 2>& models,
                                const std::optional<Voice>& fundamental) {
  const bool labelled = pairs_by_label(models);
  std::map<std::int32_t, Pair> keyed;
  for (std::size_t side = 0; side < 2; ++side) {
    Partials loose;
    for (std::size_t p = 0; p < models[side].partials.size(); ++p) {
      Partial partial = models[side].partials.at(p);
      const std::int32_t key = labelled      ? partial.label
                               : fundamental ? harmonic_number(partial, *fundamental)
                                             : kNone;
      if (key <= 0) {
        loose.push_back(partial);
        continue;
      }
      (labelled ? keyed[key].label : keyed[key].harmonic) = key;
      keyed[key].sides[side].push_back(std::move(partial));
    }
    models[side].partials = std::move(loose);
  }
  std::vector<Pair> pairs;
  pairs.reserve(keyed.size());
  for (auto& entry : keyed) pairs.push_back(std::move(entry.second));
  pair_neighbours(models, pairs);
  for (Model& model : models) model.partials = {};
  return pairs;
}

}  // namespace partita::edit
