// When each partial or atom sounds.
#pragma once

#include <partita/events.hpp>
#include <partita/partials.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita::synthesis {

[[nodiscard]] SpanIndex index_of(const Partials& partials);
[[nodiscard]] SpanIndex index_of(const Atoms& atoms);

}  // namespace partita::synthesis
