// The assignment problem, where rows and columns may stay unmatched.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace partita::plugin {

struct Link {
  std::size_t column;
  double gain;  ///< above 0
};

/// For each row, its column in the matching of greatest total gain.
[[nodiscard]] std::vector<std::optional<std::size_t>> best_matching(
    const std::vector<std::vector<Link>>& rows, std::size_t columns);

}  // namespace partita::plugin
