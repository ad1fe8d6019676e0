// A quantised model to and from range-coded bytes, in integer arithmetic alone.
#pragma once

#include <string>
#include <string_view>

#include <partita/coding.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

[[nodiscard]] std::string pack(Quantised model);

/// Throws `Error` for bytes that `pack` cannot have written. Adds to `spent`, if given, where
/// the bits went.
[[nodiscard]] Quantised unpack(std::string_view bytes, std::vector<BitCount>* spent = nullptr);

}  // namespace partita::coding
