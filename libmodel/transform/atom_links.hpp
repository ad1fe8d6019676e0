// Which atoms overlap enough that their phases must stay related.
#pragma once

#include <cstdint>
#include <vector>

#include <partita/events.hpp>

namespace partita::transform {

struct AtomLink {
  std::uint32_t first = 0, second = 0;
  float strength = 0;  ///< the logarithm of the size of their inner product
};

/// The logarithm of each atom's RMS amplitude times the root of its duration.
[[nodiscard]] std::vector<float> log_norms(const Atoms& atoms);

/// The strongest few links of each atom. A link may be listed twice.
[[nodiscard]] std::vector<AtomLink> strongest_links(const Atoms& atoms);

}  // namespace partita::transform
