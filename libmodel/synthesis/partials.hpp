// Renders one piece of a partial: the step from a knot to the next.
#pragma once

#include <cstdint>
#include <span>

#include <partita/model.hpp>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::synthesis {

/// The samples of a block that a piece covers.
struct Coverage {
  std::size_t first = 0, count = 0;
  double lead = 0;  ///< how many samples the first lies after the knot
};

/// For a block of `length` samples that starts at sample `first` of the sound.
[[nodiscard]] Coverage coverage(const Knots& knots, std::size_t knot, double rate,
                                std::int64_t first, std::size_t length);

/// Adds `gain` times a single partial, without its bandwidth, to a sound that starts at time 0.
void add_partial(Audio& audio, const Knots& partial, float gain);

/// Adds row `p` to a block that starts at sample `first` of the sound at `rate`. The row's place in
/// the whole model, `whole_row`, seeds its noise.
void add_row(Audio& block, std::int64_t first, double rate, const Rows& model, std::size_t p,
             std::size_t whole_row);

}  // namespace partita::synthesis
