// Renders one piece of a partial: the step from a knot to the next.
#pragma once

#include <cstdint>
#include <span>

#include <partita/audio.hpp>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::synthesis {

/// The samples of a block that a piece covers.
struct Coverage {
  std::size_t first = 0, count = 0;
  double lead = 0;  ///< how many samples the first lies after the knot
};

/// For a block of `length` samples that starts at sample `first` of the sound.
[[nodiscard]] Coverage coverage(const Knots& knots, std::size_t knot, int rate, std::int64_t first,
                                std::size_t length);

/// Adds `gain` times a single partial, without its bandwidth, to a sound that starts at time 0.
void add_partial(Audio& audio, const Knots& partial, float gain);

}  // namespace partita::synthesis
