// Which atoms overlap enough that their phases must stay related.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <partita/events.hpp>
#include <partita/partials.hpp>

namespace partita::transform {

struct AtomLink {
  std::uint32_t first = 0, second = 0;
  float strength = 0;  ///< the logarithm of the size of their inner product
};

/// The logarithm of each atom's RMS amplitude times the root of its duration.
[[nodiscard]] std::vector<float> log_norms(const Atoms& atoms);

/// The strongest few links of each atom. A link may be listed twice.
[[nodiscard]] std::vector<AtomLink> strongest_links(const Atoms& atoms);

/// For each atom that lies on one of the `chosen` partials, the strongest such link. `second` is
/// the partial's place in `chosen`.
[[nodiscard]] std::vector<AtomLink> links_to_partials(const Atoms& atoms, const Partials& partials,
                                                      std::span<const std::size_t> chosen);

}  // namespace partita::transform
