// Spans of a sound that are fitted side by side.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "libmodel/dsp/parallel.hpp"

namespace partita::analysis {

/// Calls `work` with each index below `count`: the even ones at once, and then the odd ones. So two
/// blocks that touch the same sound never run together, and no result depends on the threads.
inline void even_then_odd(std::size_t count, const std::function<void(std::size_t)>& work) {
  for (const std::size_t odd : {0, 1})
    dsp::parallel_for((count + 1 - odd) / 2, [&](std::size_t n) { work(2 * n + odd); });
}

/// Each but the last is several times as long as an atom.
struct Blocks {
  std::vector<std::int64_t> edges;  ///< samples of the recording

  [[nodiscard]] std::size_t size() const { return edges.size() - 1; }
  /// The nearest block.
  [[nodiscard]] std::size_t holding(std::int64_t sample) const {
    return std::upper_bound(edges.begin() + 1, edges.end() - 1, sample) - edges.begin() - 1;
  }
};

}  // namespace partita::analysis
