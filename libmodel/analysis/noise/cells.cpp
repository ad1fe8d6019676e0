#include "libmodel/analysis/noise/cells.hpp"

#include <algorithm>
#include <cmath>

namespace partita::noise {

std::vector<Cell> place_cells(const analysis::Segment& segment, double hop) {
  const double rate = segment.source.rate();
  const double start = std::max<double>(0, -segment.first);
  const double stop = std::min<double>(
      segment.source.length(), static_cast<double>(segment.recording_length) - segment.first);
  std::vector<double> gates{start};
  for (const Onset& onset : segment.onsets) {
    if (onset.time * rate > gates.back() && onset.time * rate < stop) {
      gates.push_back(onset.time * rate);
    }
  }
  gates.push_back(stop);

  std::vector<Cell> cells;
  const double begin = segment.begin;
  const double end = segment.end;
  // The segment's own ends are edges of cells, so that its neighbours' cells follow on evenly.
  const std::array<double, 4> edges{begin - 2 * hop, begin, end, end + 2 * hop};
  for (std::size_t g = 0; g + 1 < gates.size(); ++g) {
    for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
      const double from = std::max(gates[g], edges[e]);
      const double to = std::min(gates[g + 1], edges[e + 1]);
      if (to - from < 0.5) continue;
      const long count = std::max(1L, std::lround((to - from) / hop));
      const double width = (to - from) / count;
      const auto add = [&](double place, bool brief) {
        cells.push_back({from + place * width, gates[g], gates[g + 1], brief});
      };
      const bool attack = from == gates[g] && width > hop / 2;
      if (attack) {
        add(0.25, true);
        add(0.75, true);
      }
      for (long n = attack ? 1 : 0; n < count; ++n) add(n + 0.5, false);
    }
  }
  return cells;
}

}  // namespace partita::noise
