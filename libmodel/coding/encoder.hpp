// A model to the integers of a stream, at a given rate or quality.
#pragma once

#include <partita/coding.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

/// `encode`, short of the range coder.
[[nodiscard]] Quantised quantise(Model model, const EncodeOptions& options,
                                 std::size_t container_bytes = 0);

}  // namespace partita::coding
